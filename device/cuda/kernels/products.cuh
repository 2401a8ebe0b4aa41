// Products with A and with the stored Aᵀ. No values means that all are 1.
#pragma once
#include "tiles.cuh"

#define MATRIX_PARAMS TILES_PARAMS, const int *indices, const double *values

// The matrix is read once a product, so it should leave the cache before the vector.
DEVICE double stored_value(const double* values, i64 k) { return values ? __ldcs(values + k) : 1; }
DEVICE double gathered(const double* vector, const int* indices, i64 k) { return __ldg(vector + __ldcs(indices + k)); }

// mul sets dst = weights ⊙ (A·x + intercept − centred), where centred is centreᵀ·x.
KERNEL mul(MATRIX_PARAMS, double* dst, const double* x, const double* intercept, const double* centred,
           const double* weights) {
    TILES.reduce_rows<true>(
        [=](int i) { return !weights || weights[i] != 0; },
        [=](i64 k) { return stored_value(values, k) * gathered(x, indices, k); },
        [=](int i, double sum) {
            sum += entry(intercept, 0, 0) - entry(centred, 0, 0);
            double weight = entry(weights, i, 1);
            dst[i] = weight == 0 ? 0 : weight * sum;
        });
}

// mul_transposed sets dst = Aᵀ·y − total·centre and intercept = total, where total is Σy.
KERNEL mul_transposed(MATRIX_PARAMS, double* dst, const double* y, double* intercept, const double* total,
                      const double* centre) {
    if (intercept && thread_in_grid() == 0) *intercept = *total;
    TILES.reduce_rows<true>(
        [=](i64 k) { return stored_value(values, k) * gathered(y, indices, k); },
        [=](int j, double sum) { dst[j] = centre ? sum - *total * centre[j] : sum; });
}

// column_squares sets dstⱼ = Σᵢ cᵢ·aᵢⱼ², given Aᵀ.
KERNEL column_squares(MATRIX_PARAMS, double* dst, const double* c) {
    TILES.reduce_rows<true>(
        [=](i64 k) {
            double value = stored_value(values, k);
            return gathered(c, indices, k) * value * value;
        },
        [=](int j, double sum) { dst[j] = sum; });
}
