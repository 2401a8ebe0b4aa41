// Products with a matrix x, which read A once for all outputs.
#pragma once
#include "dense.cuh"
#include "panels.cuh"
#include "products.cuh"

// SparseMany lays a warp's lanes across the outputs, width at a time. Where that
// leaves several teams of lanes, they share a tile's rows, or its one row's entries.
struct SparseMany {
    Tiles tiling;
    const int* indices;
    const double* values;
    int outputs, width;
    double* partials;  // of the pieces of long rows

    DEVICE int team() const { return lane() / width; }
    DEVICE int teams() const { return WARP / width; }

    DEVICE double sum(const double* v, bool squared, int k, i64 from, i64 to, int stride) const {
        return sum_terms(from, to, stride, [=](i64 e) {
            return Product<double>{entry(values, e, 1), __ldg(v + (i64)indices[e] * outputs + k), squared};
        });
    }

    // Only a row's last piece and the next row's first can start within the same PIECE_ENTRIES entries.
    DEVICE double* partials_of(i64 first, i64 row_start) const {
        return partials + (first / PIECE_ENTRIES * 2 + (first == row_start)) * outputs;
    }

    template <class End>
    DEVICE void multiply(const double* v, bool squared, End end) const {
        i64 t = warp_in_grid();
        if (t >= tiling.count) return;
        Tile tile = tiling.tiles[t];
        if (tile.rows == 1) return multiply_row(t, tile, v, squared, end);
#pragma unroll 1
        for (i64 row = tile.row + team(); row < tile.row + tile.rows; row += teams()) {
#pragma unroll 1
            for (int k = lane() % width; k < outputs; k += width) {
                end(row * outputs + k, sum(v, squared, k, tiling.offsets[row], tiling.offsets[row + 1], 1), k);
            }
        }
    }

    template <class End>
    DEVICE void multiply_row(i64 t, Tile tile, const double* v, bool squared, End end) const {
        i64 start = tiling.offsets[tile.row], stop = tiling.offsets[tile.row + 1], place = (i64)tile.row * outputs;
        int parts = (int)((stop - start + PIECE_ENTRIES - 1) / PIECE_ENTRIES);
#pragma unroll 1
        for (int low = 0; low < outputs; low += width) {
            int k = low + lane() % width;
            double total = k < outputs ? sum(v, squared, k, tile.first + team(), tiling.tiles[t + 1].first, teams()) : 0;
            for (int distance = WARP / 2; distance >= width; distance /= 2) total += __shfl_xor_sync(ALL_LANES, total, distance);
            if (k >= outputs || team() > 0) continue;
            if (parts > 1) {
                partials_of(tile.first, start)[k] = total;
            } else {
                end(place + k, total, k);
            }
        }
        if (parts <= 1 || !last_warp(&tiling.pieces[t - (tile.first - start) / PIECE_ENTRIES].arrived, parts)) return;
#pragma unroll 1
        for (int k = lane(); k < outputs; k += WARP) {
            double total = 0;
#pragma unroll 8
            for (i64 first = start; first < stop; first += PIECE_ENTRIES) total += fresh(partials_of(first, start) + k);
            end(place + k, total, k);
        }
    }
};
#define SPARSE_MANY_PARAMS MATRIX_PARAMS, i64 outputs, i64 width, double *partials
#define SPARSE_MANY (SparseMany{TILES, indices, values, (int)outputs, (int)width, partials})

KERNEL mul_many(SPARSE_MANY_PARAMS, ROW_END_PARAMS) {
    if (!has_stopped(stopped)) SPARSE_MANY.multiply(x, false, ROW_END);
}

KERNEL mul_transposed_many(SPARSE_MANY_PARAMS, i64 squared, COLUMN_END_PARAMS) {
    if (has_stopped(stopped)) return;
    COLUMN_END.set_intercept(outputs);
    SPARSE_MANY.multiply(y, squared, COLUMN_END);
}

constexpr int PANEL_OUTPUTS = 16;  // as in device/cuda/dense.go

// DenseMany gives each block a rectangle of the result, and one part of its sums.
// The last part to finish adds up all in order.
struct DenseMany {
    int outputs, parts;
    double* partials;
    unsigned* arrived;

    template <bool BY_DEPTH, class Bits, class Value, class End>
    DEVICE void multiply(i64 count, i64 depth, Bits bits, Value value, const double* v, double divisor, End end) const {
        unsigned across = (outputs + PANEL_OUTPUTS - 1) / PANEL_OUTPUTS, rectangle = blockIdx.x / parts;
        i64 top = (i64)(rectangle / across) * PANEL_WIDTH;
        int low = rectangle % across * PANEL_OUTPUTS, part = blockIdx.x % parts;
        auto inside = [=](int p, int q) { return top + p < count && low + q < outputs; };
        auto place = [=](int p, int q) { return (top + p) * outputs + low + q; };
        multiply_panels<PANEL_OUTPUTS, BY_DEPTH>(
            count > 0 ? depth : 0, part, parts, Factor{[=](int p, i64 r) { return bits(min(top + p, count - 1), r); }, value},
            Factor{[=](int q, i64 r) { return v[r * outputs + min(low + q, outputs - 1)]; }, [](double v) { return v; }},
            [=](int p, int q, double sum) {
                if (inside(p, q) && parts > 1) partials[part * count * outputs + place(p, q)] = sum;
                if (inside(p, q) && parts == 1) end(place(p, q), sum / divisor, low + q);
            });
        if (parts == 1 || !last_of(arrived + rectangle, parts)) return;
#pragma unroll 1
        for (int p = threadIdx.x / PANEL_OUTPUTS, q = threadIdx.x % PANEL_OUTPUTS; p < PANEL_WIDTH && inside(p, q);
             p += MAX_THREADS / PANEL_OUTPUTS) {
            double sum = 0;
            for (int k = 0; k < parts; k++) sum += fresh(partials + k * count * outputs + place(p, q));
            end(place(p, q), sum / divisor, low + q);
        }
    }

    // A Grid is a matrix with Dense's bits and value. BY_DEPTH says that a sum's terms are neighbours in it.
    template <bool BY_DEPTH, class Grid>
    DEVICE void mul(Grid a, double divisor, const double* x, RowEnd end) const {
        multiply<BY_DEPTH>(a.rows, a.cols, [=](i64 i, i64 j) { return a.bits(i, j); }, [=](i64 bits) { return a.value(bits); }, x, divisor, end);
    }

    template <bool BY_DEPTH, class Grid>
    DEVICE void mul_transposed(Grid a, double divisor, bool squared, const double* y, ColumnEnd end) const {
        end.set_intercept(outputs);
        auto value = [=](i64 bits) {
            double value = a.value(bits);
            return squared ? value * value : value;
        };
        multiply<BY_DEPTH>(a.cols, a.rows, [=](i64 j, i64 i) { return a.bits(i, j); }, value, y, squared ? divisor * divisor : divisor, end);
    }
};
#define DENSE_MANY_PARAMS i64 outputs, i64 parts, double *partials, unsigned *arrived
#define DENSE_MANY (DenseMany{(int)outputs, (int)parts, partials, arrived})

KERNEL dense_mul_many(DENSE_PARAMS, ROW_END_PARAMS, DENSE_MANY_PARAMS) {
    if (!has_stopped(stopped)) DENSE_MANY.mul<true>(DENSE, divisor, x, ROW_END);
}

KERNEL dense_mul_transposed_many(DENSE_PARAMS, i64 squared, COLUMN_END_PARAMS, DENSE_MANY_PARAMS) {
    if (!has_stopped(stopped)) DENSE_MANY.mul_transposed<false>(DENSE, divisor, squared, y, COLUMN_END);
}
