/* The sift's loops for any processor, on four floats at a time: SSE2 on x86, NEON on ARM. */
#include "sifter.h"

#define TARGET
#define VECTOR_WIDTH 4
#include "vector.h"

#include "row_loops.h"
#include "spline_loops.h"

static inline uint64_t rising_bits_32(const float *samples) {
    static const int32_t place[32] = {
        1 << 0,  1 << 1,  1 << 2,  1 << 3,  1 << 4,  1 << 5,  1 << 6,  1 << 7,
        1 << 8,  1 << 9,  1 << 10, 1 << 11, 1 << 12, 1 << 13, 1 << 14, 1 << 15,
        1 << 16, 1 << 17, 1 << 18, 1 << 19, 1 << 20, 1 << 21, 1 << 22, 1 << 23,
        1 << 24, 1 << 25, 1 << 26, 1 << 27, 1 << 28, 1 << 29, 1 << 30, INT32_MIN,
    };
    ivec bits = {0};
    for (int i = 0; i < 32; i += WIDTH) {
        bits |= load_integers(place + i) & ALL_BITS_IF(load(samples + i + 1) > load(samples + i));
    }
    return (uint32_t)union_of_lanes(bits);
}

static void find_turns(sifter *s) {
    const float *mode = s->mode;
    uint64_t *turns = s->turns;
    for (ptrdiff_t w = 0, words = s->words; w < words; w++, mode += WORD_BITS) {
        turns[w] = rising_bits_32(mode) | rising_bits_32(mode + 32) << 32;
    }
    mark_turns(s);
    s->extrema = list_by_bit(s);
}

/* Writes each piece in runs of `run` samples, past its end; the next piece writes over the excess.
 * A run somewhat longer than most pieces spares the processor a wrong guess at each of them. */
static inline void evaluate(const sifter *s, float *__restrict mean, const int32_t run) {
    static const int32_t lane[4] = {0, 1, 2, 3};
    const int32_t *position = s->position, count = (int32_t)s->count;
    const float *const cubic[4] = {s->cubic[0], s->cubic[1], s->cubic[2], s->cubic[3]};
    int32_t start = 0;
    for (ptrdiff_t k = opening_knot(s); start < count; k++) {
        const int32_t stop = position[k + 1] < count - 1 ? position[k + 1] : count;
        const float c0 = cubic[0][k], c1 = cubic[1][k], c2 = cubic[2][k], c3 = cubic[3][k];
        ivec offset = load_integers(lane) + (start - position[k]);
        float *out = mean + start;
        do {
            for (int32_t i = 0; i < run; i += WIDTH, out += WIDTH, offset += (int32_t)WIDTH) {
                const vec t = TO_FLOATS(offset);
                store(out, c0 + t * (c1 + t * (c2 + t * c3)));
            }
        } while (out < mean + stop);
        start = stop;
    }
}

static void subtract_mean(const sifter *s, float *row) {
    const ptrdiff_t spacing = s->count / s->extrema;
    if (spacing < 3) {
        evaluate(s, s->mean, 4);
    } else if (spacing < 6) {
        evaluate(s, s->mean, 8);
    } else {
        evaluate(s, s->mean, 16);
    }
    add_scaled(row, s->mean, -1.0f, s->count);
}

const sift_loops somn_hht_portable_loops = {find_turns, any_step_within, any_long_interval,
                                            fit_mean,   subtract_mean,   add_scaled};
