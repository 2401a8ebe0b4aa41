// The operations on a dual point's slopes.
#pragma once
#include "losses.cuh"
#include "reduce.cuh"

KERNEL sum_signs(i64 m, const double* u, Scratch* scratch, double* out) {
    Totals<2> sums;
    FOR_EACH(i, m) {
        sums[0] += larger(u[i], 0);
        sums[1] += smaller(u[i], 0);
    }
    if (sums.reduce(scratch)) sums.store(out);
}

// balance also leaves the new sum, for the product with Aᵀ that follows.
KERNEL balance(i64 m, PENDING_PARAMS(above), PENDING_PARAMS(below), const double* u, double* dst, double* total,
               Scratch* scratch) {
    double gains = PENDING(above), losses = -PENDING(below);
    double up = gains > losses ? losses / gains : 1, down = gains < losses ? gains / losses : 1;
    Totals<1> sum;
    FOR_EACH(i, m) {
        double scaled = u[i] * (u[i] > 0 ? up : down);
        dst[i] = scaled;
        sum[0] += scaled;
    }
    if (sum.reduce(scratch)) sum.store(total);
}

KERNEL fit_conjugate(i64 m, FIT_PARAMS, const double* u, PENDING_PARAMS(scale), Scratch* scratch, double* out) {
    double scale = PENDING(scale);
    Totals<2> sums;
    FOR_EACH(i, m) {
        double w = FIT.weight(i);
        if (w == 0) continue;
        double term = w * FIT.loss.conjugate(scale * u[i] / w, targets[i]);
        sums[0] += term;
        sums[1] += fabs(term);
    }
    if (sums.reduce(scratch)) sums.store(out);
}

KERNEL leeway(i64 m, FIT_PARAMS, const double* u, double* dst) {
    FOR_EACH(i, m) {
        double w = FIT.weight(i);
        dst[i] = w == 0 ? 0 : w * FIT.loss.leeway(u[i] / w, targets[i]);
    }
}

KERNEL shift_slopes(i64 m, FIT_PARAMS, const double* u, const double* leeways, const double* dz, double* dst) {
    FOR_EACH(i, m) {
        double w = FIT.weight(i);
        dst[i] = leeways[i] > 0 ? w * FIT.loss.shift(u[i] / w, -leeways[i] * dz[i] / w, targets[i]) : u[i];
    }
}
