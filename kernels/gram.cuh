// H = Aᵀ·diag(c)·A, for few columns.
#pragma once
#include "dense.cuh"
#include "panels.cuh"

// GramRows says which rows of H to take: some listed ones,
// or else the lower triangle of all, packed. Each part of the sum has its own copy.
struct GramRows {
    i64 n, count;
    const int* listed;
    i64 size;
    double* out;

    DEVICE int row(int k) const { return listed ? listed[k] : k; }
    DEVICE int length(int k) const { return listed ? (int)n : k + 1; }
    DEVICE double* start(int part, i64 k) const { return out + part * size + (listed ? k * n : k * (k + 1) / 2); }
};
#define GRAM_PARAMS const double *c, i64 n, i64 count, const int *listed, i64 size, i64 parts, double *out
#define GRAM (GramRows{n, count, listed, size, out})

constexpr int GRAM_STRETCH = 1024;  // as in device/cuda/sparsegram.go

// Visit is some of a row of A to add to a row of H, with its factor.
struct Visit {
    double factor;
    i64 from, to;
};

__shared__ double gram_stretch[GRAM_STRETCH];
__shared__ Visit visits[WARP];

// add_visits adds the visits that have a bit in waiting, in order, to the stretch of columns from
// low to high. A row's columns are distinct, so its lanes never collide. The entries of several
// rows are loaded together, or the warp would spend nearly all its time waiting for memory.
DEVICE void add_visits(unsigned waiting, const int* columns, const double* values, int low, int high) {
    constexpr int BATCH = 8;
    Visit visit = {};
#pragma unroll 1
    while (waiting || visit.from < visit.to) {
        int column[BATCH];
        double factor[BATCH], value[BATCH];
#pragma unroll
        for (int b = 0; b < BATCH; b++, visit.from += WARP) {
            if (visit.from >= visit.to && waiting) {
                visit = visits[__ffs(waiting) - 1];
                waiting &= waiting - 1;
            }
            i64 e = visit.from + lane();
            column[b] = e < visit.to ? columns[e] : -1;
            value[b] = e < visit.to && values ? values[e] : 1;
            factor[b] = visit.factor;
        }
#pragma unroll
        for (int b = 0; b < BATCH; b++) {
            if (column[b] >= low && column[b] < high) gram_stretch[column[b] - low] += factor[b] * value[b];
            __syncwarp();
        }
    }
}

// Shares cuts the columns of A that a Gram matrix wants into shares of about equal length.
// Those of row k of H are numbered from firsts[k] on. The first share of a column is summed
// where its row of H belongs, and each later one in a row of extras.
struct Shares {
    const int* firsts;
    double* extras;

    DEVICE int count(int k) const { return firsts[k + 1] - firsts[k]; }
    DEVICE double* extra(int k, int share, i64 n) const { return extras + (firsts[k] - k + share - 1) * n; }
};

// sparse_gram has blocks of one warp, numbered from first_block on. Each takes a stretch of
// row j of H and a share of column j of A, and adds cᵢ·aᵢⱼ times row i of A to the stretch.
KERNEL sparse_gram(const i64* row_offsets, const int* columns, const double* row_values, const i64* column_offsets,
                   const int* rows, const double* column_values, GRAM_PARAMS, const int* firsts, double* extras,
                   i64 first_block) {
    Shares shares{firsts, extras};
    unsigned block = (unsigned)first_block + blockIdx.x, stretches = (unsigned)(n + GRAM_STRETCH - 1) / GRAM_STRETCH;
    int number = block / stretches, own = (int)first_where(count, [=](i64 k) { return firsts[k + 1] > number; });
    int low = block % stretches * GRAM_STRETCH, high = min(low + GRAM_STRETCH, GRAM.length(own)), j = GRAM.row(own);
    if (low >= high) return;
    for (int k = lane(); k < high - low; k += WARP) gram_stretch[k] = 0;
    int share = number - firsts[own];
    i64 end = column_offsets[j + 1], stride = (i64)shares.count(own) * WARP;
#pragma unroll 1
    for (i64 batch = column_offsets[j] + share * WARP; batch < end; batch += stride) {
        i64 k = min(batch + lane(), end - 1);
        int i = rows[k];
        Visit visit = {c[i] * entry(column_values, k, 1), row_offsets[i], row_offsets[i + 1]};
        bool counts = batch + lane() < end && visit.factor != 0;
        if (counts && visit.to - visit.from > WARP) {  // a long row is cut to the stretch
            auto reach = [&](int column) { return visit.from + first_where(visit.to - visit.from, [&](i64 e) { return columns[visit.from + e] >= column; }); };
            if (low > 0) visit.from = reach(low);
            if (high < n) visit.to = reach(high);
        }
        visits[lane()] = visit;
        unsigned waiting = __ballot_sync(ALL_LANES, counts && visit.from < visit.to);
        __syncwarp();
        add_visits(waiting, columns, row_values, low, high);
    }
    __syncwarp();
    double* sums = share == 0 ? GRAM.start(0, own) : shares.extra(own, share, n);
    for (int k = lane(); k < high - low; k += WARP) sums[low + k] = gram_stretch[k];
}

// add_gram_shares adds the extras to their rows of H, in order.
KERNEL add_gram_shares(GRAM_PARAMS, const int* firsts, double* extras) {
    Shares shares{firsts, extras};
    FOR_EACH(e, count * n) {
        int k = (unsigned)e / (unsigned)n, j = (unsigned)e % (unsigned)n, own_shares = shares.count(k);
        if (own_shares == 1 || j >= GRAM.length(k)) continue;
        const double* extra = shares.extra(k, 1, n) + j;
        GRAM.start(0, k)[j] += sum_terms(0, own_shares - 1, 1, [=](i64 share) { return Product<double>{1, extra[share * n]}; });
    }
}

// GramSquare is a block's square of H, and its part of A's rows.
struct GramSquare {
    GramRows h;
    int part, top, low;

    DEVICE GramSquare(GramRows h, i64 parts) : h(h) {
        unsigned across = (unsigned)(h.n + PANEL_WIDTH - 1) / PANEL_WIDTH, square = blockIdx.x / (unsigned)parts;
        part = blockIdx.x % (unsigned)parts, top = square / across * PANEL_WIDTH, low = square % across * PANEL_WIDTH;
    }
    DEVICE bool is_mirror_image() const { return !h.listed && low > top; }
    // These are the columns of A that a place (p, q) in the square multiplies.
    DEVICE int left(int p) const { return h.row(min(top + p, (int)h.count - 1)); }
    DEVICE int right(int q) const { return min(low + q, (int)h.n - 1); }

    // If adds, H already holds the sums of earlier rows.
    DEVICE void store(int p, int q, double sum, bool adds) const {
        if (top + p >= h.count || low + q >= h.length(top + p)) return;
        double* place = h.start(part, top + p) + low + q;
        *place = adds ? *place + sum : sum;
    }
};

// Weighted is an entry as it is stored, and its row's factor.
struct Weighted {
    i64 bits;
    double factor;
};

// A Grid is a matrix with Dense's bits and value.
template <class Grid>
DEVICE void gram_by_panels(Grid a, double divisor, const double* c, GramRows h, i64 parts, bool adds) {
    GramSquare square(h, parts);
    if (square.is_mirror_image()) return;
    int own = threadIdx.x % PANEL_WIDTH;  // the p and q of all that this thread fetches
    int left = square.left(own), right = square.right(own);
    multiply_panels<PANEL_WIDTH, false>(
        a.rows, square.part, (int)parts,
        Factor{[=](int, i64 i) { return Weighted{a.bits(i, left), c[i]}; }, [=](Weighted w) { return w.factor * a.value(w.bits); }},
        Factor{[=](int, i64 i) { return a.bits(i, right); }, [=](i64 bits) { return a.value(bits); }},
        [=, unit = 1 / (divisor * divisor)](int p, int q, double sum) { square.store(p, q, unit * sum, adds); });
}

// This is the same in float32. Its c holds the curvatures' square roots, and norms those
// of H's diagonal. Each weighted column is brought to length 1, so no scale of A leaves float32's range.
template <class Grid>
DEVICE void rough_gram_by_panels(Grid a, double divisor, const double* c, GramRows h, i64 parts, bool adds, const double* norms) {
    GramSquare square(h, parts);
    if (square.is_mirror_image()) return;
    auto column = [=](int j) {
        return Factor{[=](int, i64 i) { return Weighted{a.bits(i, j), c[i]}; },
                      [=, unit = 1 / (norms[j] * divisor)](Weighted w) { return (float)(w.factor * a.value(w.bits) * unit); }};
    };
    int own = threadIdx.x % PANEL_WIDTH;
    multiply_panels<PANEL_WIDTH, false>(a.rows, square.part, (int)parts, column(square.left(own)), column(square.right(own)), [=](int p, int q, double sum) {
        square.store(p, q, norms[square.left(p)] * sum * norms[square.right(q)], adds);
    });
}

// This is the same for the packed triangle of A·Aᵀ, and so many columns from the first on.
template <class Grid>
DEVICE void row_gram_by_panels(Grid a, double divisor, GramRows h, i64 parts, i64 first, i64 columns) {
    i64 n = h.n;
    unsigned across = (unsigned)(n + PANEL_WIDTH - 1) / PANEL_WIDTH, square = blockIdx.x / (unsigned)parts;
    int part = blockIdx.x % (unsigned)parts, top = square / across * PANEL_WIDTH, low = square % across * PANEL_WIDTH;
    if (low > top) return;
    auto rows_from = [=](int start) {
        return Factor{[=](int p, i64 j) { return a.bits(min(start + p, (int)n - 1), first + j); }, [=](i64 bits) { return a.value(bits); }};
    };
    multiply_panels<PANEL_WIDTH, true, true>(columns, part, (int)parts, rows_from(top), rows_from(low),
                                             [=, unit = 1 / (divisor * divisor)](int p, int q, double sum) {
                                                 if (top + p >= n || low + q > top + p) return;
                                                 double* place = h.start(part, top + p) + low + q;
                                                 *place = first > 0 ? *place + unit * sum : unit * sum;
                                             });
}

KERNEL dense_gram(DENSE_PARAMS, GRAM_PARAMS, i64 adds) { gram_by_panels(DENSE, divisor, c, GRAM, parts, adds); }

KERNEL dense_rough_gram(DENSE_PARAMS, GRAM_PARAMS, i64 adds, const double* norms) {
    rough_gram_by_panels(DENSE, divisor, c, GRAM, parts, adds, norms);
}

KERNEL dense_row_gram(DENSE_PARAMS, GRAM_PARAMS, i64 first, i64 columns) { row_gram_by_panels(DENSE, divisor, GRAM, parts, first, columns); }

// pack_gram adds up the parts, and leaves out what is the mirror image of a later
// listed row's entry. If rough, it keeps only the upper half of each number.
KERNEL pack_gram(GRAM_PARAMS, i64 rough, double* packed) {
    FOR_EACH(e, size) {
        i64 place = e;
        if (listed) {
            i64 k = e / n, j = e % n, before = first_where(count, [=](i64 l) { return listed[l] >= j; });
            if (before > k && before < count && listed[before] == j) continue;
            place = k * (n - count) + k * (k + 1) / 2 + j - (before > k ? before - k - 1 : 0);
        }
        double sum = out[e];
        for (i64 part = 1; part < parts; part++) sum += out[part * size + e];
        if (rough) {
            ((int*)packed)[place] = (int)((__double_as_longlong(sum) + (1LL << 31)) >> 32);
        } else {
            packed[place] = sum;
        }
    }
}
