//go:build !amd64

package text

func find(offsets []uint32, block []byte, c byte, base uint32) int {
	return findInWords(offsets, block, c, base)
}
