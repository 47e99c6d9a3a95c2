#include "textflag.h"

// Stores the offset of the lowest match in AX, and clears it.
#define STORE(at) \
	TZCNTQ AX, BX; \
	BLSRQ  AX, AX; \
	ADDL   R8, BX; \
	MOVL   BX, at(DX)

// func findInVectors(offsets []uint32, block []byte, c byte, base uint32) (count int)
TEXT ·findInVectors(SB), NOSPLIT, $0-64
	MOVQ         offsets_base+0(FP), DI
	MOVQ         block_base+24(FP), SI
	MOVQ         block_len+32(FP), CX
	MOVBLZX      c+48(FP), AX
	MOVL         base+52(FP), R8
	VMOVD        AX, X0
	VPBROADCASTB X0, Y0
	XORQ         R9, R9

load:
	VPCMPEQB  (SI), Y0, Y1
	VPCMPEQB  32(SI), Y0, Y2
	VPMOVMSKB Y1, AX
	VPMOVMSKB Y2, BX
	SHLQ      $32, BX
	ORQ       BX, AX
	CMPQ      CX, $64
	JAE       whole
	BZHIQ     CX, AX, AX // drops matches past the end

whole:
	LEAQ    (DI)(R9*4), DX
	POPCNTQ AX, BX
	ADDQ    BX, R9

	// Four at a time, wanted or not, so that the branch is easy to predict.
store:
	STORE(0)
	STORE(4)
	STORE(8)
	STORE(12)
	ADDQ  $16, DX
	TESTQ AX, AX
	JNZ   store

	ADDQ $64, SI
	ADDL $64, R8
	SUBQ $64, CX
	JG   load

	VZEROUPPER
	MOVQ R9, count+56(FP)
	RET
