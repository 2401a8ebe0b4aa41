// The operations of compute.Device on vectors with an entry for each row.
// Each writes its sums to out, in the order of their Go struct.
#pragma once
#include "losses.cuh"
#include "reduce.cuh"

// evaluate also leaves Σ slopes, which the next product with Aᵀ may need.
KERNEL evaluate(i64 m, FIT_PARAMS, MIX_PARAMS, double* slopes, double* curvatures, double* slope_total,
                Scratch* scratch, double* out) {
    Totals<2> sums;
    FOR_EACH(i, m) {
        Terms t = FIT.at(i, MIX.at(i));
        if (slopes) slopes[i] = t.slope;
        if (curvatures) curvatures[i] = t.curvature;
        sums[0] += t.value;
        sums[1] += t.slope;
    }
    if (!sums.reduce(scratch)) return;
    sums.store(out, 1);
    if (slope_total) *slope_total = sums[1];
}

KERNEL probe(i64 m, FIT_PARAMS, const double* z, const double* dz, double length, Scratch* scratch, double* out) {
    Totals<3> sums;
    FOR_EACH(i, m) {
        if (FIT.weight(i) == 0) continue;
        double d = dz[i];
        Terms t = FIT.at(i, z[i] + length * d);
        sums[0] += t.value;
        sums[1] += t.slope * d;
        sums[2] += t.curvature * d * d;
    }
    if (sums.reduce(scratch)) sums.store(out);
}

KERNEL advance(i64 m, FIT_PARAMS, MIX_PARAMS, const double* slopes, const double* to, double* next, double reach,
               double back, Scratch* scratch, double* out) {
    Totals<2> sums;
    FOR_EACH(i, m) {
        double from = MIX.at(i), x = MIX.end(i), z = to[i], moved = z - from;
        if (FIT.weight(i) != 0) {
            Terms t = FIT.at(i, z);
            sums[0] += t.value;
            sums[1] += (t.slope - entry(slopes, i, 0)) * moved;
        }
        if (next) next[i] = x + reach * moved + back * (from - x);
    }
    if (sums.reduce(scratch)) sums.store(out);
}

KERNEL scale_signs(i64 m, double* dst, const double* u, double up, double down, Scratch* scratch, double* out) {
    Totals<2> sums;
    FOR_EACH(i, m) {
        double scaled = u[i] * (u[i] > 0 ? up : down);
        sums[0] += larger(scaled, 0);
        sums[1] += smaller(scaled, 0);
        if (dst) dst[i] = scaled;
    }
    if (sums.reduce(scratch)) sums.store(out);
}

KERNEL fit_conjugate(i64 m, FIT_PARAMS, const double* u, double scale, Scratch* scratch, double* out) {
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
