// The losses of internal/objective, for one prediction. The multinomial loss and LENGTH are in terms.cuh.
#pragma once
#include "basics.cuh"

// objective.Kind
enum {
    SQUARED, LOGISTIC, SQUARED_HINGE, HUBER, POISSON, GAMMA, TWEEDIE, MULTINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL,
    HINGE, ABSOLUTE, QUANTILE, EPSILON_INSENSITIVE,
    AT_MOST, EQUAL, LENGTH
};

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

// tweedie_conjugate is for b > 0. It climbs to the root that objective's tweedieRoots describes.
DEVICE double tweedie_conjugate(double power, double u, double b) {
    double log_b = log(larger(b, 1e-300)), scale = exp((2 - power) * log_b), v = fabs(u) / scale;
    double near = u < 0 ? power - 1 : 2 - power, s = 0, decay = 1;
    if (!(v < INF)) return INF;
#pragma unroll 1
    for (int step = 0; step < 100; step++) {
        double move = (log(v + decay) - near * s) / (near + (1 - near) * decay / (v + decay));
        s += move;
        decay = exp((near - 1) * s);
        if (!(fabs(move) > 1e-8 * (1 + s))) break;
    }
    return u * log_b + fabs(u) * s - scale * ((v + decay) / near + decay / (1 - near));
}

struct Loss {
    int kind;
    double param;

    // successes is the share that a logistic label or a binomial target stands for.
    DEVICE double successes(double b) const { return kind == LOGISTIC ? (1 + b) / 2 : b; }

    DEVICE Kink kink(double b) const {
        if (kind == HINGE) return {-0.5 - 0.5 * b, 0.5 - 0.5 * b, 0};
        if (kind == QUANTILE) return {-param, 1 - param, 0};
        if (kind >= AT_MOST) return {kind == AT_MOST ? 0 : -INF, INF, 0};
        return {-1, 1, kind == EPSILON_INSENSITIVE ? param : 0};
    }

    DEVICE Terms eval(double z, double b) const {
        double r = z - b;
        switch (kind) {
        case SQUARED:
            return {r * r / 2, r, 1};
        case LOGISTIC:
        case BINOMIAL: {
            double decay = exp(-fabs(z)), likelier = 1 / (1 + decay);
            double far = (signbit(z) ? 0 : 1) - successes(b);  // the slope that the loss tends to on this side
            return {log1p(decay) + far * z, far - copysign(decay * likelier, z), decay * likelier * likelier};
        }
        case NEGATIVE_BINOMIAL: {
            double log_theta = log(param), odds = z - log_theta, decay = exp(-fabs(odds)), likelier = 1 / (1 + decay);
            double rarer = (b + param) * decay * likelier, linear = odds > 0 ? param * odds - b * log_theta : -b * z;
            return {(b + param) * log1p(decay) + linear, odds > 0 ? param - rarer : rarer - b, rarer * likelier};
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
        case GAMMA: {
            double ratio = b * exp(-z);
            return {ratio + z, 1 - ratio, ratio};
        }
        case TWEEDIE: {
            double alpha = 2 - param, beta = param - 1, rising = exp(alpha * z), falling = b == 0 ? 0 : b * exp(-beta * z);
            return {rising / alpha + falling / beta, rising - falling, alpha * rising + beta * falling};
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
        case LOGISTIC:
        case BINOMIAL: {
            double least = smaller(u + successes(b), (1 - successes(b)) - u), p = positive(least);
            if (!(least >= -ROUNDING * (kind == LOGISTIC ? 1 : fabs(u))) || fabs(u) == INF) return INF;
            return p == 0 ? 0 : p * log(p) + (1 - p) * log1p(-p);
        }
        case NEGATIVE_BINOMIAL: {
            if (!(u + b >= -ROUNDING * b && u <= param * (1 + ROUNDING))) return INF;
            double count = positive(u + b), rest = positive(param - u), trials = b + param;
            return count * log(count * (param / trials) + 1e-300) + rest * (count < rest ? log1p(-count / trials) : log(rest / trials + 1e-300));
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
        case GAMMA:
            if (!(u <= 1 + ROUNDING && (1 - u) / b < INF)) return INF;
            return positive(1 - u) * (log(larger((1 - u) / b, 1e-300)) - 1);
        case TWEEDIE:
            if (!(fabs(u) < INF) || (b == 0 && u < 0)) return INF;
            return b == 0 ? u * (log(larger(u, 1e-300)) - 1) / (2 - param) : tweedie_conjugate(param, u, b);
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
        case NEGATIVE_BINOMIAL:
            return {-b, param};
        case GAMMA:
            return {-INF, 1};
        case TWEEDIE:
            return {b > 0 ? -INF : -b, INF};
        case MULTINOMIAL:
        case BINOMIAL:
            return {-b, 1 - b};
        }
        Kink k = kink(b);
        return {k.low, k.high};
    }

    DEVICE double leeway(double u, double b) const {
        Interval range = slopes(b);
        double room = smaller(u - range.low, range.high - u);
        if (kind == EPSILON_INSENSITIVE && param > 0) room = smaller(room, fabs(u));
        if (room != INF) return positive(room);
        return kind == TWEEDIE ? fabs(u) + exp((2 - param) * log(b)) : 1;
    }

    DEVICE double shift(double u, double change, double b) const {
        double shifted = slopes(b).nearest(u + change);
        return fabs(shifted) >= 1e-6 * fabs(u) ? shifted : 0;
    }
};
