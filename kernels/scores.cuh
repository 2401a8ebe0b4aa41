// The operations of compute.Scorer. These kernels count their own terms, and not the fit's.
#pragma once
#include "split.cuh"
#include "terms.cuh"

// compute.Measure
enum {
    SQUARED_ERROR, ABSOLUTE_ERROR, PINBALL, HALF_DEVIANCE, LOG_LOSS,
    TRUE_POSITIVE, FALSE_POSITIVE, FALSE_NEGATIVE, TRUE_NEGATIVE
};

DEVICE double log_sigmoid(double v) { return smaller(v, 0) - log1p(exp(-fabs(v))); }

// half_deviance is the loss less its least value, in a form that keeps its digits near that.
DEVICE double half_deviance(Loss loss, double v, double b) {
    if (b == 0) return loss.eval(v, 0).value;
    if (loss.kind == BINOMIAL || loss.kind == NEGATIVE_BINOMIAL) return loss.eval(v, b).value + loss.conjugate(0, b);
    double log_b = log(b), d = v - log_b, p = loss.param;
    if (loss.kind == GAMMA) return expm1(-d) + d;
    if (loss.kind == POISSON) return b * (expm1(d) - d);
    return exp((2 - p) * log_b) * (expm1((2 - p) * d) / (2 - p) - expm1((1 - p) * d) / (1 - p));
}

struct Predictions {
    Fit fit;
    const double* z;
    bool per_label;

    DEVICE double value(i64 i) const { return z[i] + fit.offset(i); }
    DEVICE double weight(i64 i) const { return entry(fit.weights, i, 1); }
    DEVICE bool is_positive(i64 i) const { return fit.targets[i] == 1; }

    // The next two take entry i of the row from first to end.
    DEVICE bool predicts(i64 i, i64 first, i64 end) const {
        if (!per_label) return value(i) > 0;
#pragma unroll 1
        for (i64 k = first; k < end; k++) {
            if (k < i ? value(k) >= value(i) : value(k) > value(i)) return false;
        }
        return true;
    }

    DEVICE double log_loss(i64 i, i64 first, i64 end) const {
        if (!per_label) return -log_sigmoid(fit.targets[i] * value(i));
        if (!is_positive(i)) return 0;
        auto log_odds = [=](i64 k) { return fit.coupled() ? value(k) : log_sigmoid(value(k)); };
        double top = -INF, total = 0;
#pragma unroll 1
        for (i64 k = first; k < end; k++) top = larger(top, log_odds(k));
#pragma unroll 1
        for (i64 k = first; k < end; k++) total += exp(log_odds(k) - top);
        return log(total) - (log_odds(i) - top);
    }

    DEVICE double measure(int what, i64 i, i64 first, i64 end) const {
        if (what >= TRUE_POSITIVE) {
            bool predicted = what <= FALSE_POSITIVE, actual = what == TRUE_POSITIVE || what == FALSE_NEGATIVE;
            return is_positive(i) == actual && predicts(i, first, end) == predicted;
        }
        if (what == LOG_LOSS) return log_loss(i, first, end);
        double v = value(i), b = fit.targets[i];
        if (what == HALF_DEVIANCE) return half_deviance(fit.loss, v, b);
        if (fit.loss.kind == BINOMIAL) v = log_sigmoid(v);
        double r = ((fit.loss.kind >= POISSON && fit.loss.kind <= TWEEDIE) || fit.loss.kind == BINOMIAL || fit.loss.kind == NEGATIVE_BINOMIAL ? exp(v) : v) - b;
        if (what == PINBALL) return larger(-fit.loss.param * r, (1 - fit.loss.param) * r);
        return what == SQUARED_ERROR ? r * r : fabs(r);
    }

    // With two classes, a target is positive if its last entry is. A NaN ranks lowest, as on the host.
    DEVICE i64 last_entry(i64 target) const { return per_label ? 2 * target + 1 : target; }
    DEVICE double margin(i64 last) const {
        double v = per_label ? value(last) - value(last - 1) : value(last);
        return v == v ? v : -INF;
    }
};
#define PREDICTIONS (Predictions{FIT, z, per_label != 0})

KERNEL sum_measure(i64, FIT_PARAMS, const double* z, i64 entries, i64 outputs, i64 what, i64 per_label, double* sums,
                   SPLIT_PARAMS) {
    Split<false> split = SPLIT;
    i64 k = split.own();
    double sum = 0;
#pragma unroll 1
    for (i64 first = split.first() * outputs; k < outputs && first < entries; first += split.stride() * outputs) {
        double w = PREDICTIONS.weight(first);
        if (w > 0) sum += w * PREDICTIONS.measure(what, first + k, first, first + outputs);
    }
    split.complete(outputs, sum, [=](i64 k, double sum) { sums[k] = sum; });
}

// Ranked is a target in a sorted run, and the weight of the run's negative ones up to and with it.
struct Ranked {
    double margin, through;
};

// A Run is some of those, in increasing order.
struct Run {
    const Ranked* entries;
    i64 length;

    DEVICE i64 count_below(double margin, bool with_ties) const {
        return first_where(length, [=](i64 k) { return with_ties ? entries[k].margin > margin : entries[k].margin >= margin; });
    }
    DEVICE double weight_of(i64 count) const { return count > 0 ? entries[count - 1].through : 0; }
};

KERNEL list_negatives(i64, FIT_PARAMS, const double* z, i64 n, i64 per_label, Ranked* list) {
    FOR_EACH(target, n) {
        i64 i = PREDICTIONS.last_entry(target);
        list[target] = {PREDICTIONS.margin(i), PREDICTIONS.is_positive(i) ? 0 : PREDICTIONS.weight(i)};
    }
}

// merge_runs doubles the length of the runs. Of equal entries, the first run's come first.
KERNEL merge_runs(i64 n, i64 length, const Ranked* runs, Ranked* merged) {
    FOR_EACH(i, n) {
        i64 place = i & (length - 1), own = i - place, other = own ^ length;
        Run partner = {runs + other, other < n ? min(length, n - other) : 0};
        Ranked e = runs[i];
        i64 before = partner.count_below(e.margin, other < own);
        merged[min(own, other) + place + before] = {e.margin, e.through + partner.weight_of(before)};
    }
}

KERNEL sum_pairs(i64, FIT_PARAMS, const double* z, i64 n, i64 per_label, const Ranked* sorted, Scratch* scratch, double* out) {
    Totals<3> sums;
    Run all = {sorted, n};
    FOR_EACH(target, n) {
        i64 i = PREDICTIONS.last_entry(target);
        double w = PREDICTIONS.weight(i), margin = PREDICTIONS.margin(i);
        if (!PREDICTIONS.is_positive(i)) {
            sums[2] += w;
        } else if (w > 0) {
            sums[0] += w * (all.weight_of(all.count_below(margin, false)) + all.weight_of(all.count_below(margin, true))) / 2;
            sums[1] += w;
        }
    }
    if (sums.reduce(scratch)) sums.store(out);
}
