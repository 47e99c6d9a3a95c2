package text

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

func find(offsets []uint32, block []byte, c byte, base uint32) int {
	if !hasVectors || cap(block) < (len(block)+63)&^63 {
		return findInWords(offsets, block, c, base)
	}
	return findInVectors(offsets, block, c, base)
}

// findInVectors is findInWords for a block that is not empty. It loads 64 bytes
// at a time, so the block's capacity must reach the next multiple of 64.
//
//go:noescape
func findInVectors(offsets []uint32, block []byte, c byte, base uint32) (count int)
