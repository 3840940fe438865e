/* What the kernel's files share: the workspace of one signal, and the steps of a sift.
 *
 * Maxima and minima alternate, so they are kept in one list of knots: knots k and k + 2 lie on
 * the same envelope. Both splines are then solved in one pass, and between two neighbouring knots
 * their mean is a single cubic. */
#ifndef SOMN_HHT_SIFTER_H
#define SOMN_HHT_SIFTER_H

#include <stdbool.h>

#include "somn_hht.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define HAS_AVX2_PATH
#endif

/* SOMN_HHT_PLAIN_C lets the tests build what other compilers get. */
#if (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9)) && !defined(SOMN_HHT_PLAIN_C)
#define HAS_GNU_EXTENSIONS
#endif

/* Swings no larger than this, 2^-18, may be float32 rounding and are not extrema. */
#define RESOLUTION 3.814697265625e-6f

enum {
    LANES = 8,       /* loops run to a multiple of this, into padding */
    WORD_BITS = 64,  /* samples to a word of `turns` */
    MIN_EXTREMA = 3, /* a signal with fewer is a trend */
    MIRRORED = 4,    /* the most knots that are added at each end */
    SCRATCH_ROWS = 6
};

/* An interval between extrema is measured against the mean of those beside it. Sleep EEG seldom
 * reaches BARE_RATIO. Once a stretch has, it is held until the modes are nearly as slow as it. */
enum {
    MOST_BESIDE = 16,
    FEWEST_BESIDE = 4,
    BARE_RATIO = 20,
    STILL_BARE_RATIO = 4,
    ANCHOR_SPACING = 2 /* closer anchors would be the next cause of overshoot */
};

typedef struct sifter sifter;

/* The loops in which the time goes, once for each instruction set. */
typedef struct {
    /* Lists every sample at which `mode` starts or stops rising. */
    void (*find_turns)(sifter *s);
    /* Whether two neighbours among the values differ by no more than the limit. */
    bool (*any_step_within)(const float *values, ptrdiff_t count, float limit);
    /* Whether an interval is over `ratio` times the mean of the `beside` before it or after it.
     * The signal's ends stand before and after the positions. */
    bool (*any_long_interval)(const int32_t *position, ptrdiff_t count, ptrdiff_t beside,
                              float ratio);
    /* Turns the knots into `cubic`. */
    void (*fit_mean)(sifter *s);
    /* Takes `cubic` from a row as long as `mode`. */
    void (*subtract_mean)(const sifter *s, float *row);
    /* row += gain * other */
    void (*add_scaled)(float *__restrict row, const float *__restrict other, float gain,
                       ptrdiff_t count);
} sift_loops;

struct sifter {
    const somn_hht_config *config;
    const sift_loops *loops;
    void *memory;
    ptrdiff_t count; /* samples */
    ptrdiff_t words; /* of `turns`; padded rows hold words * WORD_BITS samples */

    float *mode; /* the signal being sifted */
    float *rest; /* what has not yet gone into a mode */
    float *spare[2];
    float *mean;     /* for the portable path's own use */
    uint64_t *turns; /* a bit for each sample that is a knot, but for the first and the last */
    bool may_have_plateaus;
    float resolution; /* RESOLUTION, or more once the signal has been beyond -1 or 1 */
    uint8_t *bare;    /* 1 for each sample that some sift has found far from any extremum */
    bool has_bare;    /* if not, `bare` is stale; cleared for each new signal */

    /* Knots 0 to extrema - 1 are the signal's own. Those from `first`, which is negative, and
     * those up to `stop` are mirror images. */
    int32_t *position;
    float *value;
    ptrdiff_t extrema, first, stop;
    ptrdiff_t anchors;           /* how many of `extrema` only hold the envelopes down */
    int32_t origin[2][MIRRORED]; /* the sample that each image shows, from each end outwards */

    float *scratch[SCRATCH_ROWS];
    /* After knot k the mean is the sum of cubic[j][k] * (sample - position[k])^j. */
    const float *cubic[4];
};

extern const sift_loops somn_hht_portable_loops;
extern const sift_loops somn_hht_avx2_loops;

/* For each byte, as eight bytes from the lowest: the places of its set bits, and how many bits are
 * set below each place. */
extern const uint64_t somn_hht_set_bits[256];
extern const uint64_t somn_hht_bits_below[256];

bool somn_hht_open(sifter *s, const somn_hht_config *config, size_t count);
void somn_hht_close(sifter *s);

/* Lists the extrema of `mode` and mirrors them at the ends; false if it is a trend. */
bool somn_hht_find_knots(sifter *s);

/* Adds knots on the signal wherever its extrema lie much further apart than those beside them. */
void somn_hht_anchor(sifter *s);

/* Sifts `mode` into the fastest mode it holds; false if it is a trend, or turns into one. */
bool somn_hht_sift(sifter *s);

double somn_hht_squared_distance(const float *a, const float *b, ptrdiff_t count);
double somn_hht_energy(const float *row, ptrdiff_t count);

static inline void mark_knot(sifter *s, int32_t sample) {
    if (sample > 0 && sample < s->count - 1) {
        s->turns[sample / WORD_BITS] |= (uint64_t)1 << sample % WORD_BITS;
    }
}

/* The knot whose cubic holds at sample 0. */
static inline ptrdiff_t opening_knot(const sifter *s) {
    ptrdiff_t k = -1;
    while (s->position[k] > 0) {
        k--;
    }
    return k;
}

/* Turns the bits of the samples that the next one exceeds into those where that changes. */
static inline void mark_turns(sifter *s) {
    uint64_t *turns = s->turns;
    const ptrdiff_t words = s->words, last = s->count - 1;
    uint64_t carry = turns[0] & 1;
    for (ptrdiff_t w = 0; w < words; w++) {
        const uint64_t rising = turns[w];
        turns[w] = rising ^ (rising << 1 | carry);
        carry = rising >> (WORD_BITS - 1);
    }
    turns[last / WORD_BITS] &= ((uint64_t)1 << last % WORD_BITS) - 1;
}

#endif
