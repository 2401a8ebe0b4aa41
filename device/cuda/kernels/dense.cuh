// A dense matrix, stored once, by rows, in its narrow type.
#pragma once
#include "ends.cuh"
#include "reduce.cuh"

// An entry stands for its value over the divisor, which is applied to whole sums.
struct Dense {
    i64 rows, cols;
    const void* entries;
    int entry_bytes;

    // typed calls use with the entries in their own type, so that its loops have no branch.
    template <class Use>
    DEVICE void typed(Use use) const {
        if (entry_bytes == 1) {
            use((const unsigned char*)entries);
        } else if (entry_bytes == 4) {
            use((const float*)entries);
        } else {
            use((const double*)entries);
        }
    }

    DEVICE double at(i64 i, i64 j) const {
        double value;
        typed([&](auto a) { value = a[i * cols + j]; });
        return value;
    }
};
#define DENSE_PARAMS i64 rows, i64 cols, const void *entries, i64 entry_bytes, double divisor
#define DENSE (Dense{rows, cols, entries, (int)entry_bytes})

__shared__ double shares[MAX_THREADS];

// Split shares some sums among whole blocks. A block takes 2^width_log sums, or
// where those are too few to fill the card, one of several parts of them. The
// last part to finish adds up all in order. Neighbouring threads share a sum if
// that runs ALONG_ROWS, and else take neighbouring sums, so both read neighbours.
template <bool ALONG_ROWS>
struct Split {
    int width_log, parts;
    double* partials;
    unsigned* arrived;  // zeros, for each group of sums

    DEVICE int sharers() const { return MAX_THREADS >> width_log; }
    DEVICE int share() const { return ALONG_ROWS ? threadIdx.x & (sharers() - 1) : threadIdx.x >> width_log; }
    DEVICE int group() const { return blockIdx.x / parts; }
    DEVICE int part() const { return blockIdx.x % parts; }
    DEVICE i64 own() const {
        return ((i64)group() << width_log) + (ALONG_ROWS ? threadIdx.x / sharers() : threadIdx.x & ((1 << width_log) - 1));
    }
    // A thread takes its own sum's terms from first on, a stride apart.
    DEVICE int first() const { return part() * sharers() + share(); }
    DEVICE int stride() const { return parts * sharers(); }

    // gather gives share 0 the total of its sharers.
    DEVICE double gather(double sum) const {
        if (ALONG_ROWS) return reduce_lanes(true, sum, sharers());
        shares[threadIdx.x] = sum;
        __syncthreads();
#pragma unroll 1
        for (int k = 1; share() == 0 && k < sharers(); k++) sum += shares[threadIdx.x + (k << width_log)];
        return sum;
    }

    template <class Finish>
    DEVICE void complete(i64 count, double sum, Finish finish) const {
        bool leads = own() < count && share() == 0;
        sum = gather(sum);
        if (parts > 1) {
            if (leads) partials[part() * count + own()] = sum;
            if (!last_of(arrived + group(), parts)) return;
            sum = 0;
#pragma unroll 1
            for (int k = share(); own() < count && k < parts; k += sharers()) sum += fresh(partials + k * count + own());
            sum = gather(sum);
        }
        if (leads) finish(own(), sum);
    }
};
#define SPLIT_PARAMS i64 width_log, i64 parts, double *partials, unsigned *arrived
#define SPLIT {(int)width_log, (int)parts, partials, arrived}

KERNEL dense_mul(DENSE_PARAMS, SPLIT_PARAMS, ROW_END_PARAMS) {
    if (has_stopped(stopped)) return;
    Split<true> split = SPLIT;
    i64 i = split.own();
    double sum = 0;
    if (i < rows && ROW_END.wants(i)) {
        DENSE.typed([&](auto a) {
#pragma unroll 4
            for (i64 j = split.first(); j < cols; j += split.stride()) sum += a[i * cols + j] * x[j];
        });
    }
    split.complete(rows, sum, [=](i64 i, double sum) { ROW_END(i, sum / divisor); });
}

// dense_mul_transposed takes Σᵢ yᵢ·aᵢⱼ, or with squared Σᵢ yᵢ·aᵢⱼ².
KERNEL dense_mul_transposed(DENSE_PARAMS, SPLIT_PARAMS, i64 squared, COLUMN_END_PARAMS) {
    if (has_stopped(stopped)) return;
    COLUMN_END.set_intercept();
    Split<false> split = SPLIT;
    i64 j = split.own();
    double sum = 0;
    if (j < cols) {
        DENSE.typed([&](auto a) {
#pragma unroll 4
            for (i64 i = split.first(); i < rows; i += split.stride()) {
                double value = a[i * cols + j], term = y[i] * value;
                sum += squared ? term * value : term;
            }
        });
    }
    split.complete(cols, sum, [=](i64 j, double sum) { COLUMN_END(j, sum / (squared ? divisor * divisor : divisor)); });
}

template <class T>
DEVICE T* writable(const T*);

// dense_select copies some columns, a row to each warp.
KERNEL dense_select(DENSE_PARAMS, i64 count, const int* chosen, void* dst) {
    DENSE.typed([=](auto a) {
        auto copy = (decltype(writable(a)))dst;
#pragma unroll 1
        for (i64 i = warp_in_grid(); i < rows; i += (i64)gridDim.x * blockDim.x / WARP) {
#pragma unroll 1
            for (i64 k = lane(); k < count; k += WARP) copy[i * count + k] = a[i * cols + chosen[k]];
        }
    });
}
