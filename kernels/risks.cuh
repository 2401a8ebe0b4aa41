// The sums over risk sets of Cox's model: survival.Risks, on a survival.Tape.
#pragma once
#include "reduce.cuh"

constexpr double SCALE_STEP = 256;  // survival.ScaleStep

DEVICE double scale_of(double largest) { return SCALE_STEP * floor(largest / SCALE_STEP + 0.5); }

// Carry is what some entries do to the running sum, or maximum, that comes before them.
struct Carry {
    double factor, value;

    DEVICE double of(bool is_sum, double before) const {
        if (factor == 0) return value;
        return is_sum ? factor * before + value : larger(before, value);
    }
};

// run_spans gives each warp a span of the n entries, counted from the end if it runs back. A warp starts from
// its forerunner's place in ends, if there are any. It writes its running values, or else the Carry of its whole span.
KERNEL run_spans(i64 n, i64 span, i64 is_sum, i64 back, const double* factors, const double* values, const double* ends,
                 double* running, double* span_factors, double* span_values) {
    i64 warp = warp_in_grid(), from = warp * span, to = min(from + span, n);
    if (from >= n) return;
    Carry all = {1, ends && warp > 0 ? ends[warp - 1] : is_sum ? 0 : -INF};
#pragma unroll 1
    for (i64 first = from; first < to; first += WARP) {
        i64 k = first + lane(), e = back ? n - 1 - k : k;
        Carry own = {1, is_sum ? 0 : -INF};
        if (k < to) own = {factors[e], values[e]};
        for (int distance = 1; distance < WARP; distance *= 2) {
            Carry earlier = {__shfl_up_sync(ALL_LANES, own.factor, distance), __shfl_up_sync(ALL_LANES, own.value, distance)};
            if (lane() >= distance) own = {own.factor * earlier.factor, own.of(is_sum, earlier.value)};
        }
        own = {own.factor * all.factor, own.of(is_sum, all.value)};
        if (running && k < to) running[e] = own.value;
        all = {__shfl_sync(ALL_LANES, own.factor, WARP - 1), __shfl_sync(ALL_LANES, own.value, WARP - 1)};
    }
    if (!running && lane() == 0) {
        span_factors[warp] = all.factor;
        span_values[warp] = all.value;
    }
}

// gather_entries takes each entry's number of v, times its risk if there are any.
KERNEL gather_entries(i64 n, const int* row, const double* v, const double* risk, double* dst) {
    FOR_EACH(e, n) dst[e] = entry(risk, e, 1) * v[row[e]];
}

KERNEL weigh_entries(i64 n, const int* row, const double* weight, const double* joined, const double* z, const double* largest,
                     double* risk, double* decay) {
    FOR_EACH(e, n) {
        double scale = scale_of(largest[e]);
        risk[e] = weight[e] * exp(z[row[e]] - scale);
        decay[e] = joined[e] == 0 ? 0 : exp(scale_of(largest[e - 1]) - scale);
    }
}

struct RiskGroup {
    double share, count, first, step;
};

struct Squares {
    double with, both, without;
};

struct Taps {
    const int *entries, *ends;
    const double* link;

    // Side 2g is a group's risk set, and 2g + 1 that without its events.
    DEVICE double read(i64 side, const double* running) const {
        double sum = 0;
#pragma unroll 1
        for (int tap = ends[side]; tap < ends[side + 1]; tap++) sum += link[tap] * running[entries[tap]];
        return sum;
    }

    DEVICE void feed(i64 side, double amount, double* inflow) const {
#pragma unroll 1
        for (int tap = ends[side]; tap < ends[side + 1]; tap++) inflow[entries[tap]] = link[tap] * amount;
    }
};

KERNEL sum_risk_sets(i64 n, const int* entries, const int* ends, const RiskGroup* groups, const double* largest, const double* running,
                     double* link, Squares* squares, double* inflow, Scratch* scratch, double* out) {
    Totals<1> sum;
    Taps taps = {entries, ends, link};
    FOR_EACH(k, n) {
        double scale = -INF;
#pragma unroll 1
        for (int tap = ends[2 * k]; tap < ends[2 * k + 2]; tap++) scale = larger(scale, scale_of(largest[entries[tap]]));
#pragma unroll 1
        for (int tap = ends[2 * k]; tap < ends[2 * k + 2]; tap++) link[tap] = exp(scale_of(largest[entries[tap]]) - scale);
        RiskGroup g = groups[k];
        Squares q = {0, 0, 0};
        double with = taps.read(2 * k, running), without = taps.read(2 * k + 1, running), to_with = 0, to_without = 0;
#pragma unroll 1
        for (double j = 0; j < g.count; j++) {
            double part = g.first - j * g.step, term = part * with + (1 - part) * without, p = part / term, rest = (1 - part) / term;
            sum[0] += g.share * (log(term) + scale);
            to_with += p;
            to_without += rest;
            q = {q.with + p * p, q.both + p * rest, q.without + rest * rest};
        }
        squares[k] = {g.share * q.with, g.share * q.both, g.share * q.without};
        taps.feed(2 * k, g.share * to_with, inflow);
        taps.feed(2 * k + 1, g.share * to_without, inflow);
    }
    if (sum.reduce(scratch)) sum.store(out);
}

KERNEL average_risk_sets(i64 n, const int* entries, const int* ends, const double* link, const Squares* squares, const double* running,
                         double* inflow) {
    Taps taps = {entries, ends, link};
    FOR_EACH(k, n) {
        Squares q = squares[k];
        double with = taps.read(2 * k, running), without = taps.read(2 * k + 1, running);
        taps.feed(2 * k, q.with * with + q.both * without, inflow);
        taps.feed(2 * k + 1, q.both * with + q.without * without, inflow);
    }
}

KERNEL collect_entries(i64 n, const int* places, const double* risk, const double* running, double* dst) {
    FOR_EACH(i, n) {
        int first = places[2 * i], second = places[2 * i + 1];
        dst[i] = (first < 0 ? 0 : risk[first] * running[first]) + (second < 0 ? 0 : risk[second] * running[second]);
    }
}
