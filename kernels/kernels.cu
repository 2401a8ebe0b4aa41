// Every kernel of the CUDA back end. After a change, run scripts/generate-ptx.
//
// Rules for all of them:
//   - Each parameter is 64 bits wide, since gorgonia.org/cu copies 8 bytes for each.
//   - A block is whole warps, and every lane reaches every shuffle and barrier.
//   - Sums have a fixed order and no floating-point atomics, so runs repeat bit for bit.
//   - A block reads what another wrote in the same launch only after arrives_last, and with fresh.
//   - A null pointer is an absent vector.
//   - Inputs come before outputs, since the host may give an output new memory (device/cuda/space.go).
//   - A kernel writes its sums to out, in the order of their Go struct.
#include "ascent.cuh"
#include "calls.cuh"
#include "cg.cuh"
#include "cholesky.cuh"
#include "columns.cuh"
#include "dense.cuh"
#include "dual.cuh"
#include "fit.cuh"
#include "foreign.cuh"
#include "gram.cuh"
#include "lowrank.cuh"
#include "many.cuh"
#include "outputs.cuh"
#include "parts.cuh"
#include "products.cuh"
#include "rank.cuh"
#include "risks.cuh"
#include "scales.cuh"
#include "scores.cuh"
#include "segment.cuh"
#include "select.cuh"
#include "survey.cuh"
#include "transpose.cuh"
#include "vectors.cuh"
