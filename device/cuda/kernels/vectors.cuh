// Operations on vectors of either length. A destination may also be a source.
#pragma once
#include "reduce.cuh"

KERNEL combine_vectors(i64 n, double* dst, double a, const double* x, double b, const double* y) {
    FOR_EACH(i, n) dst[i] = y ? a * x[i] + b * y[i] : a * x[i];
}

KERNEL times(i64 n, double* dst, const double* x, const double* y) {
    FOR_EACH(i, n) dst[i] = x[i] * y[i];
}

// dot sums x where there is no y.
KERNEL dot(i64 n, const double* x, const double* y, Scratch* scratch, double* out) {
    Totals<1> sum;
    FOR_EACH(i, n) sum[0] += x[i] * entry(y, i, 1);
    if (sum.reduce(scratch)) sum.store(out);
}
