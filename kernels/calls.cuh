// Genotypes at two bits a call, by columns, as PLINK 1 stores them.
#pragma once
#include "gram.cuh"
#include "many.cuh"

constexpr int WORD_CALLS = 16;  // device/cuda/calls.go has the same numbers
constexpr int WARP_COLUMNS = 8;

// by_code picks what the lowest two bits stand for. The fourth code is a count of 0.
DEVICE double by_code(unsigned bits, double two, double missing, double one) {
    return bits & 2 ? (bits & 1 ? 0 : one) : (bits & 1 ? missing : two);
}

// The first columns are variants, of stride words each. The rest are plain numbers, for as many rows.
struct Calls {
    i64 rows, cols, variants, stride;
    const unsigned* words;
    const double *means, *plain;

    DEVICE const double* plain_column(i64 j) const { return plain + (j - variants) * stride * WORD_CALLS; }
    DEVICE i64 bits(i64 i, i64 j) const {
        if (j >= variants) return __double_as_longlong(plain_column(j)[i]);
        return __double_as_longlong(by_code(words[j * stride + (i >> 4)] >> 2 * ((int)i & 15), 2, means[j], 1));
    }
    DEVICE double value(i64 bits) const { return __longlong_as_double(bits); }
};
#define CALLS_PARAMS i64 rows, i64 cols, i64 variants, i64 stride, const unsigned *words, const double *means, const double *plain
#define CALLS (Calls{rows, cols, variants, stride, words, means, plain})

// calls_mul gives each thread a word's rows, and one of some parts of the columns. end_rows adds up the parts.
KERNEL calls_mul(CALLS_PARAMS, const double* stopped, const double* x, i64 parts, double* partials) {
    constexpr int BATCH = 4;
    unsigned part = (unsigned)warp_in_grid() % (unsigned)parts;
    i64 word = (i64)((unsigned)warp_in_grid() / (unsigned)parts) * WARP + lane();
    if (has_stopped(stopped) || word * WORD_CALLS >= rows) return;
    double sums[WORD_CALLS] = {};
#pragma unroll 1
    for (i64 first = part * BATCH; first < variants; first += parts * BATCH) {
        double factors[BATCH], missing[BATCH];
        unsigned calls[BATCH];
#pragma unroll
        for (int b = 0; b < BATCH; b++) {
            i64 j = min(first + b, variants - 1);
            factors[b] = first + b < variants ? x[j] : 0;
            calls[b] = factors[b] != 0 ? words[j * stride + word] : 0;
            missing[b] = factors[b] * means[j];
        }
#pragma unroll
        for (int b = 0; b < BATCH; b++) {
            if (factors[b] == 0) continue;
#pragma unroll
            for (int k = 0; k < WORD_CALLS; k++) sums[k] += by_code(calls[b] >> 2 * k, 2 * factors[b], missing[b], factors[b]);
        }
    }
#pragma unroll 1
    for (i64 j = variants + part; j < cols; j += parts) {
#pragma unroll
        for (int k = 0; k < WORD_CALLS; k++) sums[k] = fma(x[j], CALLS.plain_column(j)[word * WORD_CALLS + k], sums[k]);
    }
#pragma unroll
    for (int k = 0; k < WORD_CALLS; k++) {
        if (word * WORD_CALLS + k < rows) partials[part * rows + word * WORD_CALLS + k] = sums[k];
    }
}

// calls_mul_transposed gives each warp one of some parts of the rows, and either several variants, which
// share the entries of y that it loads, or one plain column. end_columns adds up the parts.
KERNEL calls_mul_transposed(CALLS_PARAMS, i64 squared, const double* stopped, const double* y, i64 parts, double* partials) {
    unsigned part = (unsigned)warp_in_grid() % (unsigned)parts;
    i64 unit = (unsigned)warp_in_grid() / (unsigned)parts, groups = (variants + WARP_COLUMNS - 1) / WARP_COLUMNS;
    if (has_stopped(stopped) || unit >= groups + cols - variants) return;
    if (unit >= groups) {
        i64 j = variants + unit - groups;
        const double* column = CALLS.plain_column(j);
        double sum = sum_terms(part * WARP + lane(), rows, (int)parts * WARP, [=](i64 i) { return Product<double>{column[i], y[i], squared != 0}; });
        sum = reduce_lanes(true, sum);
        if (lane() == 0) partials[part * cols + j] = sum;
        return;
    }
    auto column = [=](int c) { return min(unit * WARP_COLUMNS + c, variants - 1); };
    double two = squared ? 4 : 2, missing[WARP_COLUMNS], sums[WARP_COLUMNS] = {};
#pragma unroll
    for (int c = 0; c < WARP_COLUMNS; c++) missing[c] = means[column(c)] * (squared ? means[column(c)] : 1);
#pragma unroll 1
    for (i64 word = part * WARP + lane(); word * WORD_CALLS < rows; word += parts * WARP) {
        unsigned calls[WARP_COLUMNS];
#pragma unroll
        for (int c = 0; c < WARP_COLUMNS; c++) calls[c] = words[column(c) * stride + word];
#pragma unroll 4
        for (int k = 0; k < WORD_CALLS; k++) {
            double factor = word * WORD_CALLS + k < rows ? y[word * WORD_CALLS + k] : 0;
#pragma unroll
            for (int c = 0; c < WARP_COLUMNS; c++) sums[c] = fma(by_code(calls[c] >> 2 * k, two, missing[c], 1), factor, sums[c]);
        }
    }
#pragma unroll
    for (int c = 0; c < WARP_COLUMNS; c++) {
        double sum = reduce_lanes(true, sums[c]);
        if (lane() == 0 && unit * WARP_COLUMNS + c < variants) partials[part * cols + column(c)] = sum;
    }
}

KERNEL calls_mul_many(CALLS_PARAMS, ROW_END_PARAMS, DENSE_MANY_PARAMS) {
    if (!has_stopped(stopped)) DENSE_MANY.mul<false>(CALLS, 1, x, ROW_END);
}

KERNEL calls_mul_transposed_many(CALLS_PARAMS, i64 squared, COLUMN_END_PARAMS, DENSE_MANY_PARAMS) {
    if (!has_stopped(stopped)) DENSE_MANY.mul_transposed<true>(CALLS, 1, squared, y, COLUMN_END);
}

KERNEL calls_gram(CALLS_PARAMS, GRAM_PARAMS, i64 adds) { gram_by_panels(CALLS, 1, c, GRAM, parts, adds); }

KERNEL calls_rough_gram(CALLS_PARAMS, GRAM_PARAMS, i64 adds, const double* norms) {
    rough_gram_by_panels(CALLS, 1, c, GRAM, parts, adds, norms);
}

KERNEL calls_row_gram(CALLS_PARAMS, GRAM_PARAMS, i64 first, i64 columns) { row_gram_by_panels(CALLS, 1, GRAM, parts, first, columns); }

// calls_select copies some columns, of which the first so many are variants.
KERNEL calls_select(CALLS_PARAMS, i64 count, i64 kept, const int* chosen, unsigned* new_words, double* new_means, double* new_plain) {
    FOR_EACH(k, kept) new_means[k] = means[chosen[k]];
    FOR_EACH(e, kept * stride) new_words[e] = words[chosen[e / stride] * stride + e % stride];
    i64 length = stride * WORD_CALLS;
    FOR_EACH(e, (count - kept) * length) new_plain[e] = CALLS.plain_column(chosen[kept + e / length])[e % length];
}
