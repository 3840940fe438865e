/* The workspace, and sifting until a stopping rule is met. */
#include <stdlib.h>
#include <string.h>

#include "sifter.h"

enum { CACHE_LINE = 64, MARGIN = 64 /* elements before and after each row */, SIGNAL_ROWS = 5 };

/* Zeroes the margins only: a long signal's knot rows are mostly never touched. */
static void *take_row(char **next, size_t length, size_t stride) {
    char *row = *next + MARGIN * sizeof(float);
    memset(*next, 0, MARGIN * sizeof(float));
    memset(row + (length - WORD_BITS) * sizeof(float), 0, (WORD_BITS + MARGIN) * sizeof(float));
    *next += stride;
    return row;
}

bool somn_hht_open(sifter *s, const somn_hht_config *config, size_t count) {
    const size_t words = (count + WORD_BITS - 1) / WORD_BITS, length = words * WORD_BITS;
    /* Rows a multiple of 4096 bytes apart would compete for the same lines of the cache. */
    const size_t stride = ((length + 2 * MARGIN) * sizeof(float) + 4095) / 4096 * 4096 + 448;
    const size_t rows = SIGNAL_ROWS + SCRATCH_ROWS + 4;
    memset(s, 0, sizeof *s);
    s->memory = stride < SIZE_MAX / (rows + 1) ? malloc(rows * stride + CACHE_LINE) : NULL;
    if (!s->memory) {
        return false;
    }
    s->config = config;
    s->resolution = RESOLUTION;
    s->loops = &somn_hht_portable_loops;
#ifdef HAS_AVX2_PATH
    if (config->path == SOMN_HHT_AVX2) {
        s->loops = &somn_hht_avx2_loops;
    }
#endif
    s->count = s->extrema = (ptrdiff_t)count;
    s->words = (ptrdiff_t)words;

    char *next = (char *)s->memory + CACHE_LINE - (uintptr_t)s->memory % CACHE_LINE;
    float **signal_rows[SIGNAL_ROWS] = {&s->mode, &s->rest, s->spare, s->spare + 1, &s->mean};
    for (int j = 0; j < SIGNAL_ROWS; j++) {
        *signal_rows[j] = take_row(&next, length, stride);
    }
    for (int j = 0; j < SCRATCH_ROWS; j++) {
        s->scratch[j] = take_row(&next, length, stride);
    }
    s->bare = take_row(&next, length, stride);
    s->turns = take_row(&next, length, stride);
    s->position = (int32_t *)take_row(&next, length, stride) + MIRRORED;
    s->value = (float *)take_row(&next, length, stride) + MIRRORED;
    return true;
}

void somn_hht_close(sifter *s) { free(s->memory); }

/* A sum for each lane lets the compiler vectorise without reordering. Moving them into a double
 * every so often keeps a long signal's sum precise. */
static inline double sum_squares(const float *a, const float *b, float b_gain, ptrdiff_t count) {
    enum { SUMS = 2 * LANES, RUN = 16 * SUMS };
    double total = 0.0;
    ptrdiff_t i = 0;
    for (; i + RUN <= count; i += RUN) {
        float sums[SUMS] = {0};
        for (ptrdiff_t at = i; at < i + RUN; at += SUMS) {
            for (int j = 0; j < SUMS; j++) {
                const float term = a[at + j] + b_gain * b[at + j];
                sums[j] += term * term;
            }
        }
        for (int j = 0; j < SUMS; j++) {
            total += (double)sums[j];
        }
    }
    for (; i < count; i++) {
        const float term = a[i] + b_gain * b[i];
        total += (double)(term * term);
    }
    return total;
}

double somn_hht_squared_distance(const float *a, const float *b, ptrdiff_t count) {
    return sum_squares(a, b, -1.0f, count);
}

double somn_hht_energy(const float *row, ptrdiff_t count) {
    return sum_squares(row, row, 0.0f, count);
}

/* Between two extrema the signal crosses zero at most once, so the knots tell. */
static ptrdiff_t zero_crossings(const sifter *s) {
    const float *value = s->value;
    ptrdiff_t crossings = ((s->mode[0] > 0) != (value[0] > 0)) +
                          ((s->mode[s->count - 1] > 0) != (value[s->extrema - 1] > 0));
    for (ptrdiff_t k = 1; k < s->extrema; k++) {
        crossings += (value[k - 1] > 0) != (value[k] > 0);
    }
    return crossings;
}

typedef struct {
    ptrdiff_t extrema, crossings;
    int32_t sifts; /* in a row that left these counts as they were, and within one of each other */
} streak;

static bool meets_s_number(const sifter *s, streak *last) {
    const ptrdiff_t extrema = s->extrema - s->anchors;
    const ptrdiff_t crossings = zero_crossings(s), excess = extrema - crossings;
    const bool steady = extrema == last->extrema && crossings == last->crossings;
    last->sifts = steady && excess >= -1 && excess <= 1 ? last->sifts + 1 : 0;
    last->extrema = extrema;
    last->crossings = crossings;
    return last->sifts >= s->config->s_number;
}

/* Sifts once, and says whether that met the SD criterion. */
static bool subtract_and_compare(sifter *s) {
    float *previous = s->spare[1];
    memcpy(previous, s->mode, (size_t)s->count * sizeof *previous);
    s->loops->subtract_mean(s, s->mode);
    return somn_hht_squared_distance(previous, s->mode, s->count) <
           (double)s->config->sd * somn_hht_energy(previous, s->count);
}

bool somn_hht_sift(sifter *s) {
    const somn_hht_config *config = s->config;
    streak counts = {0, 0, 0};
    s->may_have_plateaus = true;
    for (int32_t done = 0; done < config->max_sifts; done++) {
        if (config->cancelled || !somn_hht_find_knots(s)) {
            return false;
        }
        if (config->s_number > 0 && meets_s_number(s, &counts)) {
            break;
        }
        s->loops->fit_mean(s);
        if (config->sd <= 0.0f) {
            s->loops->subtract_mean(s, s->mode);
        } else if (subtract_and_compare(s)) {
            break;
        }
    }
    return true;
}
