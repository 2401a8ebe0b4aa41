// The data term at a point.
#pragma once
#include "losses.cuh"
#include "reduce.cuh"

// evaluate also leaves the sums of the two vectors, which a product with Aᵀ may need.
KERNEL evaluate(i64 m, FIT_PARAMS, MIX_PARAMS, double* slopes, double* slope_total, double* curvatures,
                double* curvature_total, Scratch* scratch, double* out) {
    Totals<3> sums;
    FOR_EACH(i, m) {
        Terms t = FIT.at(i, MIX.at(i));
        if (slopes) slopes[i] = t.slope;
        if (curvatures) curvatures[i] = t.curvature;
        sums[0] += t.value;
        sums[1] += t.slope;
        sums[2] += t.curvature;
    }
    if (!sums.reduce(scratch)) return;
    sums.store(out, 1);
    if (slope_total) *slope_total = sums[1];
    if (curvature_total) *curvature_total = sums[2];
}

// along is a thread's share of the fit and its two derivatives at z + length·dz.
DEVICE Totals<3> along(i64 m, Fit fit, const double* z, const double* dz, double length) {
    Totals<3> sums;
    FOR_EACH(i, m) {
        if (fit.weight(i) == 0) continue;
        double d = dz[i];
        Terms t = fit.at(i, z[i] + length * d);
        sums[0] += t.value;
        sums[1] += t.slope * d;
        sums[2] += t.curvature * d * d;
    }
    return sums;
}

KERNEL probe(i64 m, FIT_PARAMS, const double* z, const double* dz, double length, Scratch* scratch, double* out) {
    Totals<3> sums = along(m, FIT, z, dz, length);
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

KERNEL trim(i64 m, FIT_PARAMS, const double* z, double limit, Scratch* scratch, double* out) {
    Totals<2> sums;
    FOR_EACH(i, m) {
        double w = FIT.weight(i);
        if (w == 0) continue;
        double loss = FIT.loss.eval(z[i], targets[i]).value;
        if (loss <= limit) {
            sums[0] += w * loss;
        } else {
            sums[1] += w;
        }
    }
    if (sums.reduce(scratch)) sums.store(out);
}
