// The losses of internal/objective, for one row.
#pragma once
#include "basics.cuh"

// objective.Kind
enum { SQUARED, LOGISTIC, SQUARED_HINGE, HUBER, POISSON, HINGE, ABSOLUTE, QUANTILE, EPSILON_INSENSITIVE };

// How far, relatively, a slope may leave its range through rounding.
constexpr double ROUNDING = 1e-13;

struct Terms {
    double value, slope, curvature;
};

// Kink is a nonsmooth loss: the largest u·r − zone·|u| over low ≤ u ≤ high.
struct Kink {
    double low, high, zone;

    DEVICE double value(double u, double r) const { return u * r - zone * fabs(u); }
};

struct Loss {
    int kind;
    double param;

    DEVICE Kink kink(double b) const {
        if (kind == HINGE) return {-0.5 - 0.5 * b, 0.5 - 0.5 * b, 0};
        if (kind == QUANTILE) return {-param, 1 - param, 0};
        return {-1, 1, kind == EPSILON_INSENSITIVE ? param : 0};
    }

    DEVICE Terms eval(double z, double b) const {
        double r = z - b;
        switch (kind) {
        case SQUARED:
            return {r * r / 2, r, 1};
        case LOGISTIC: {
            double decay = exp(-fabs(z)), margin = b * z, likelier = 1 / (1 + decay);
            return {log1p(decay) + positive(-margin), -b * likelier * (margin < 0 ? 1 : decay),
                    decay * likelier * likelier};
        }
        case SQUARED_HINGE: {
            double shortfall = positive(1 - b * z);
            return {shortfall * shortfall, -2 * b * shortfall, shortfall > 0 ? 2.0 : 0.0};
        }
        case HUBER: {
            double u = clamp(r, -param, param);
            return {u * (r - u / 2), u, fabs(r) <= param ? 1.0 : 0.0};
        }
        case POISSON: {
            double mean = exp(z);
            return {mean - b * z, mean - b, mean};
        }
        }
        Kink k = kink(b);
        double u = r > k.zone ? k.high : r < -k.zone ? k.low : 0;
        return {k.value(u, r), u, 0};
    }

    DEVICE Terms smoothed(double z, double b, double anchor, double sigma) const {
        Kink k = kink(b);
        double r = z - b, aim = anchor + sigma * r, zone = sigma * k.zone;
        double unbounded = shrink(aim, zone), u = clamp(unbounded, k.low, k.high), moved = u - anchor;
        return {k.value(u, r) - moved * moved * (0.5 / sigma), u, u == unbounded && fabs(aim) >= zone ? sigma : 0};
    }

    DEVICE double conjugate(double u, double b) const {
        switch (kind) {
        case SQUARED:
            return u * (u / 2 + b);
        case LOGISTIC: {
            double share = -b * u, p = positive(smaller(share, 1 - share));
            if (!(share >= -ROUNDING && share <= 1 + ROUNDING)) return INF;
            return p == 0 ? 0 : p * log(p) + (1 - p) * log1p(-p);
        }
        case SQUARED_HINGE:
            return b * u > 0 ? INF : u * (u / 4 + b);
        case HUBER:
            return fabs(u) > param * (1 + ROUNDING) ? INF : u * (u / 2 + b);
        case POISSON: {
            double mean = u + b;
            if (!(mean >= -ROUNDING * b && mean < INF)) return INF;
            return mean > 0 ? mean * (log(mean) - 1) : 0;
        }
        }
        Kink k = kink(b);
        if (!(u >= k.low * (1 + ROUNDING) && u <= k.high * (1 + ROUNDING))) return INF;
        return u * b + k.zone * fabs(u);
    }

    // slopes is the conjugate's domain.
    DEVICE Interval slopes(double b) const {
        switch (kind) {
        case SQUARED:
            return {-INF, INF};
        case LOGISTIC:
            return {smaller(0, -b), larger(0, -b)};
        case SQUARED_HINGE:
            return {smaller(0, -b * INF), larger(0, -b * INF)};
        case HUBER:
            return {-param, param};
        case POISSON:
            return {-b, INF};
        }
        Kink k = kink(b);
        return {k.low, k.high};
    }

    DEVICE double leeway(double u, double b) const {
        Interval range = slopes(b);
        double room = smaller(u - range.low, range.high - u);
        if (kind == EPSILON_INSENSITIVE && param > 0) room = smaller(room, fabs(u));
        return room == INF ? 1 : positive(room);
    }

    DEVICE double shift(double u, double change, double b) const {
        double shifted = slopes(b).nearest(u + change);
        return fabs(shifted) >= 1e-6 * fabs(u) ? shifted : 0;
    }
};

// Fit is compute.Fit.
struct Fit {
    Loss loss;
    const double *targets, *weights;
    double scale;
    const double* anchor;
    double sigma;

    DEVICE double weight(i64 i) const { return scale * entry(weights, i, 1); }

    // at returns row i's weighted terms, which are exactly 0 without weight.
    DEVICE Terms at(i64 i, double z) const {
        double w = weight(i);
        if (w == 0) return {0, 0, 0};
        Terms t = sigma > 0 && loss.kind >= HINGE ? loss.smoothed(z, targets[i], entry(anchor, i, 0) / w, sigma)
                                                  : loss.eval(z, targets[i]);
        return {w * t.value, w * t.slope, w * t.curvature};
    }
};
#define FIT_PARAMS \
    i64 kind, double param, const double *targets, const double *weights, double fit_scale, const double *anchor, double sigma
#define FIT (Fit{{(int)kind, param}, targets, weights, fit_scale, anchor, sigma})
