// The terms of a compute.Fit. A term is one prediction, or under the multinomial
// loss a whole row of them, or under LENGTH a pair, and one thread takes it.
#pragma once
#include "losses.cuh"

// coupled_mean is the mean of a row of dz under the weights c: see objective.Couple.
DEVICE double coupled_mean(const double* c, const double* dz, i64 first, i64 end) {
    double total = 0, sum = 0;
#pragma unroll 1
    for (i64 i = first; i < end; i++) {
        total += c[i];
        sum += c[i] * dz[i];
    }
    return total > 0 ? sum / total : sum;
}

#define FOR_ENTRIES(i, fit, term) _Pragma("unroll 1") for (i64 i = (fit).first(term); i < (fit).first((term) + 1); i++)

struct Fit {
    Loss loss;
    const double *targets, *weights, *offsets;
    double scale;
    const double* anchor;
    double sigma;

    DEVICE bool coupled() const { return loss.kind == MULTINOMIAL; }
    DEVICE bool paired() const { return loss.kind == LENGTH; }
    DEVICE i64 first(i64 term) const { return term * (coupled() ? (int)loss.param : 1 + paired()); }
    DEVICE double weight(i64 i) const { return scale * entry(weights, i, 1); }
    DEVICE double offset(i64 i) const { return entry(offsets, i, 0); }

    DEVICE i64 label(i64 term) const {
        FOR_ENTRIES(i, *this, term) if (targets[i] == 1) return i;
        return first(term);
    }

    // visit calls use(i, terms) for each entry of a term, with its weighted terms
    // at z(i). They are exactly 0 without weight.
    template <class Z, class Use>
    DEVICE void visit(i64 term, Z z, Use use) const {
        double w = weight(first(term));
        if (coupled()) return visit_classes(term, w, [=](i64 i) { return z(i) + offset(i); }, use);
        if (paired()) return visit_pair(2 * term, w, z(2 * term), z(2 * term + 1), use);
        Terms t = {0, 0, 0};
        if (w != 0) {
            double at = z(term) + offset(term), b = targets[term];
            t = sigma > 0 && loss.kind >= HINGE ? loss.smoothed(at, b, entry(anchor, term, 0) / w, sigma) : loss.eval(at, b);
        }
        use(term, Terms{w * t.value, w * t.slope, w * t.curvature});
    }

    // Both rows are read before either is used, which may overwrite it.
    template <class Use>
    DEVICE void visit_pair(i64 i, double w, double down, double across, Use use) const {
        double value = 0, u = 0, v = 0, curvature = 0;
        if (w != 0 && sigma > 0) {
            double u0 = entry(anchor, i, 0) / w, v0 = entry(anchor, i + 1, 0) / w;
            u = u0 + sigma * down;
            v = v0 + sigma * across;
            double inside = 1 / sqrt(larger(1, u * u + v * v));
            u *= inside;
            v *= inside;
            value = u * down + v * across - ((u - u0) * (u - u0) + (v - v0) * (v - v0)) * (0.5 / sigma);
            curvature = sigma * inside;
        } else if (w != 0) {
            value = sqrt(down * down + across * across);
            u = down / larger(value, 1e-300);
            v = across / larger(value, 1e-300);
        }
        use(i, Terms{w * value, w * u, w * curvature});
        use(i + 1, Terms{0, w * v, w * curvature});
    }

    // The label's terms come from the sum of the others, which keeps their digits where it is nearly certain.
    template <class Z, class Use>
    DEVICE void visit_classes(i64 term, double w, Z z, Use use) const {
        i64 labelled = label(term);
        double top = -INF, own = 0, others = 0;
        FOR_ENTRIES(i, *this, term) top = larger(top, z(i));
        FOR_ENTRIES(i, *this, term) {
            double odds = exp(z(i) - top);
            own = i == labelled ? odds : own;
            others += i == labelled ? 0 : odds;
        }
        double value = log1p(others + (own - 1)) - (z(labelled) - top), inverse = 1 / (own + others);
        FOR_ENTRIES(i, *this, term) {
            double chance = exp(z(i) - top) * inverse;
            Terms t = i == labelled ? Terms{value, -others * inverse, chance} : Terms{0, chance, chance};
            use(i, w == 0 ? Terms{0, 0, 0} : Terms{w * t.value, w * t.slope, w * t.curvature});
        }
    }

    // conjugate is a term's, unweighted, at the slopes u(i). Under the multinomial
    // loss that is Σ q·log q for the probabilities q = u + b.
    template <class U>
    DEVICE double conjugate(i64 term, U u) const {
        if (paired()) return u(2 * term) * u(2 * term) + u(2 * term + 1) * u(2 * term + 1) <= 1 + 2 * ROUNDING ? 0 : INF;
        if (!coupled()) return loss.conjugate(u(term), targets[term]);
        i64 labelled = label(term);
        double others = 0, sum = 0;
        FOR_ENTRIES(i, *this, term) {
            double q = i == labelled ? 0 : u(i);
            if (!(q >= 0)) return INF;
            if (q > 0) sum += q * log(q);
            others += q;
        }
        if (!(others <= 1 + ROUNDING && fabs(others + u(labelled)) <= ROUNDING * others + 1e-300)) return INF;
        return others < 1 ? sum + (1 - others) * log1p(-others) : sum;
    }
};
#define FIT_PARAMS \
    i64 kind, double param, const double *targets, const double *weights, const double *offsets, double fit_scale, \
        const double *anchor, double sigma
#define FIT (Fit{{(int)kind, param}, targets, weights, offsets, fit_scale, anchor, sigma})
