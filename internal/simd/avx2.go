//go:build amd64 && !fallback

package simd

import "golang.org/x/sys/cpu"

// Vec says whether the kernels run that exist for both AVX2 and NEON, BytePairs whether those include products of
// bytes, and AVX2 whether the kernels run that it alone has. Tests clear these to reach the Go loops.
var (
	AVX2           = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	Vec, BytePairs = AVX2, true
)

// AVX512 says whether the kernels that have a wider form take it, and VNNI
// whether those multiply and add integers in one instruction.
var (
	AVX512 = AVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL
	VNNI   = AVX512 && cpu.X86.HasAVX512VNNI
)
