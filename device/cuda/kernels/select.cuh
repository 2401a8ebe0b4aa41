// Copying some columns of A, and the same rows of Aᵀ, in their order.
#pragma once
#include "basics.cuh"

// device/cuda/select.go has the same number.
constexpr int SPAN_ENTRIES = 1024;  // that one warp filters

// place_columns notes each chosen column's new number, among places that are −1.
KERNEL place_columns(i64 count, const int* chosen, int* places) {
    FOR_EACH(k, count) places[chosen[k]] = (int)k;
}

// copy_columns copies the chosen rows of Aᵀ, and counts their entries by row of A.
KERNEL copy_columns(i64 count, const int* chosen, const i64* offsets, const int* indices, const double* values,
                    const i64* new_offsets, int* new_indices, double* new_values, unsigned* row_lengths) {
    FOR_EACH(k, new_offsets[count]) {
        i64 low = 0, high = count;
        while (high - low > 1) {
            i64 middle = (low + high) / 2;
            if (new_offsets[middle] <= k) {
                low = middle;
            } else {
                high = middle;
            }
        }
        i64 source = offsets[chosen[low]] + (k - new_offsets[low]);
        int row = indices[source];
        new_indices[k] = row;
        if (values) new_values[k] = values[source];
        atomicAdd(row_lengths + row, 1u);
    }
}

// filter_span calls keep(k, place, rank) for each entry k of this warp's span
// that is in a chosen column, and returns how many there are.
template <class Keep>
DEVICE int filter_span(i64 entries, const int* indices, const int* places, Keep keep) {
    i64 first = warp_in_grid() * SPAN_ENTRIES;
    int kept = 0;
    for (i64 batch = first; batch < first + SPAN_ENTRIES && batch < entries; batch += WARP) {
        i64 k = batch + lane();
        int place = k < entries ? places[indices[k]] : -1;
        unsigned keepers = __ballot_sync(ALL_LANES, place >= 0);
        if (place >= 0) keep(k, place, kept + __popc(keepers & ((1u << lane()) - 1)));
        kept += __popc(keepers);
    }
    return kept;
}

KERNEL count_spans(i64 entries, const int* indices, const int* places, unsigned* counts) {
    int kept = filter_span(entries, indices, places, [](i64, int, int) {});
    if (lane() == 0 && warp_in_grid() * SPAN_ENTRIES < entries) counts[warp_in_grid()] = kept;
}

// copy_spans writes each span's chosen entries from its start onwards.
KERNEL copy_spans(i64 entries, const int* indices, const double* values, const int* places, const i64* starts,
                  int* new_indices, double* new_values) {
    filter_span(entries, indices, places, [=](i64 k, int place, int rank) {
        i64 target = starts[warp_in_grid()] + rank;
        new_indices[target] = place;
        if (values) new_values[target] = values[k];
    });
}
