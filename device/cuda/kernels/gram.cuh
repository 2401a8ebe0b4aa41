// The lower triangle of H = Aᵀ·diag(c)·A, for few columns.
#pragma once
#include "basics.cuh"

constexpr int MAX_GRAM = 1024;  // compute.MaxGram

// Visit is a row of A to add to a row of H, with its factor.
struct Visit {
    double factor;
    i64 from, to;
};

__shared__ double gram_row[MAX_GRAM];
__shared__ Visit visits[WARP];

// gram_parts has blocks of one warp. Each takes a part of column j, and adds
// cᵢ·aᵢⱼ times row i of A to its own row j of H, one row after another. A row's
// columns are distinct, so its lanes never collide. It fills out[part][j][:order].
KERNEL gram_parts(i64 n, i64 order, i64 parts, const i64* row_offsets, const int* columns, const double* row_values,
                  const i64* column_offsets, const int* rows, const double* column_values, const double* c,
                  double* out) {
    int j = blockIdx.x % (unsigned)n, part = blockIdx.x / (unsigned)n;
    for (int k = lane(); k < order; k += WARP) gram_row[k] = 0;
    i64 end = column_offsets[j + 1];
    for (i64 batch = column_offsets[j] + part * WARP; batch < end; batch += parts * WARP) {
        i64 k = batch + lane();
        int i = k < end ? rows[k] : -1;
        bool curved = i >= 0 && c[i] != 0;
        if (curved) visits[lane()] = {c[i] * entry(column_values, k, 1), row_offsets[i], row_offsets[i + 1]};
        unsigned waiting = __ballot_sync(ALL_LANES, curved);
        __syncwarp();
        for (; waiting; waiting &= waiting - 1) {
            Visit visit = visits[__ffs(waiting) - 1];
            for (i64 e = visit.from + lane(); e < visit.to && columns[e] <= j; e += WARP) {
                gram_row[columns[e]] += visit.factor * entry(row_values, e, 1);
            }
            __syncwarp();
        }
    }
    for (int k = lane(); k < order; k += WARP) out[blockIdx.x * order + k] = gram_row[k];
}

// add_parts adds the later parts, each of the given size, to the first.
KERNEL add_parts(i64 size, i64 parts, double* out) {
    FOR_EACH(k, size) {
        double sum = out[k];
        for (i64 part = 1; part < parts; part++) sum += out[part * size + k];
        out[k] = sum;
    }
}
