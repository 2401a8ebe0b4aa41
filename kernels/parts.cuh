// The ends of sums that earlier launches took in parts. Each part has n of them.
#pragma once
#include "batches.cuh"
#include "ends.cuh"

#define PARTS_PARAMS i64 n, i64 parts, const double *partials
#define SUM_OF_PARTS(e) sum_terms(0, parts, 1, [=](i64 part) { return Product<double>{1, partials[part * n + (e)]}; })

KERNEL add_parts(PARTS_PARAMS, double* totals) { FOR_EACH(e, n) totals[e] += SUM_OF_PARTS(e); }

KERNEL end_rows(PARTS_PARAMS, ROW_END_PARAMS) {
    if (!has_stopped(stopped)) FOR_EACH(i, n) ROW_END(i, SUM_OF_PARTS(i));
}

KERNEL end_columns(PARTS_PARAMS, i64 outputs, COLUMN_END_PARAMS) {
    if (has_stopped(stopped)) return;
    COLUMN_END.set_intercept(outputs);
    FOR_EACH(j, n) COLUMN_END(j, SUM_OF_PARTS(j), (unsigned)j % (unsigned)outputs);
}
