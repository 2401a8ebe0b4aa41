// The separable part of objective.Penalty, and the point whose prox a step takes.
#pragma once
#include "basics.cuh"

// objective.Budget
enum { NO_BUDGET, SIMPLEX, BALL };

// Term is objective.Term, less tilt·x once a simplex has been given a price.
struct Term {
    double l1, l2, lower, upper, tilt;

    DEVICE double value(double x) const { return l1 * fabs(x) + l2 * x * x / 2; }
    DEVICE double within(double x) const { return clamp(x, lower, upper); }
    DEVICE double prox(double v, double step) const {
        return within(shrink(v - step * tilt, step * l1) / (1 + step * l2));
    }

    // yield is how fast |x| falls with the multiplier, for x = prox(·, step).
    DEVICE double yield(double x, double step) const {
        return x == 0 || x <= lower || x >= upper ? 0 : step / (1 + step * l2);
    }

    // pull is what the threshold and the bounds leave of v, at x = 0.
    DEVICE double pull(double v) const {
        v = shrink(v, l1);
        return (upper <= 0 && v > 0) || (lower >= 0 && v < 0) ? 0 : v;
    }

    // maximiser returns an x that maximises v·x − value(x); it may be infinite.
    DEVICE double maximiser(double v) const {
        double left = shrink(v, l1);
        return within(left == 0 ? 0 : left / l2);
    }
};

struct Penalty {
    i64 features;
    const double *l1, *l2, *lower, *upper;
    int budget;

    DEVICE Term term(i64 j) const {
        return {entry(l1, j, 0), entry(l2, j, 0), entry(lower, j, -INF), entry(upper, j, INF), 0};
    }

    // priced replaces the budget by a price on what a feature spends.
    DEVICE Term priced(Term t, double multiplier) const {
        if (budget == BALL) t.l1 += multiplier;
        if (budget == SIMPLEX) t.tilt = multiplier;
        return t;
    }
};
#define PENALTY_PARAMS i64 features, const double *l1, const double *l2, const double *lower, const double *upper, i64 budget
#define PENALTY (Penalty{features, l1, l2, lower, upper, (int)budget})

// Step is the gradient half of compute.Step.
struct Step {
    Mix from;
    const double *gradient, *anchor, *metric;
    double size, pull;

    DEVICE double weight(i64 j) const { return entry(metric, j, 1); }
    DEVICE double own_size(i64 j) const { return size / weight(j); }
    DEVICE double from_anchor(i64 j) const { return from.at(j) - entry(anchor, j, 0); }
    DEVICE double slope(i64 j) const { return entry(gradient, j, 0); }
    DEVICE double aim(i64 j) const { return from.at(j) - size * (slope(j) / weight(j) + pull * from_anchor(j)); }
};
#define STEP_PARAMS MIX_PARAMS, const double *gradient, const double *anchor, const double *metric, double size, double pull
#define STEP (Step{MIX, gradient, anchor, metric, size, pull})
