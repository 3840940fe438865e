/* The sift's loops for AVX2 with FMA. Only these functions use those instructions. */
#include "sifter.h"

#ifdef HAS_AVX2_PATH

#include <immintrin.h>

#if defined(__GNUC__) || defined(__clang__)
#define TARGET __attribute__((target("avx2,fma,bmi,popcnt")))
#else
#define TARGET /* MSVC takes any intrinsic anywhere */
#endif
#define VECTOR_WIDTH 8
#include "vector.h"

#include "row_loops.h"
#include "spline_loops.h"

/* Mean samples between extrema from which the next way of listing or evaluating is the faster. */
enum { SPARSE_LIST_SPACING = 10, FEW_KNOTS_SPACING = 4, LONG_PIECE_SPACING = 56 };

static inline TARGET __m256i table_row(const uint64_t *table, unsigned bits) {
    return _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(table + bits)));
}

static inline TARGET __m256i rising(const float *samples) {
    return _mm256_castps_si256(
        _mm256_cmp_ps(_mm256_load_ps(samples), _mm256_loadu_ps(samples + 1), _CMP_LT_OQ));
}

static inline TARGET uint64_t rising_bits_32(const float *samples) {
    const __m256i low = _mm256_packs_epi32(rising(samples), rising(samples + 8));
    const __m256i high = _mm256_packs_epi32(rising(samples + 16), rising(samples + 24));
    /* Packing works within each half of a register, so its groups of four need sorting. */
    const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high), order));
}

static TARGET ptrdiff_t list_by_block(const sifter *s) {
    const uint8_t *turns = (const uint8_t *)s->turns;
    const float *mode = s->mode;
    int32_t *position = s->position;
    float *value = s->value;
    const ptrdiff_t blocks = (s->count + LANES - 1) / LANES;
    __m256i start = _mm256_setzero_si256();
    ptrdiff_t found = 0;
    for (ptrdiff_t b = 0; b < blocks; b++) {
        const unsigned bits = turns[b];
        const __m256i lanes = table_row(somn_hht_set_bits, bits);
        _mm256_storeu_si256((__m256i *)(position + found), _mm256_add_epi32(start, lanes));
        _mm256_storeu_ps(value + found,
                         _mm256_permutevar8x32_ps(_mm256_load_ps(mode + b * LANES), lanes));
        found += (ptrdiff_t)_mm_popcnt_u32(bits);
        start = _mm256_add_epi32(start, _mm256_set1_epi32(LANES));
    }
    return found;
}

static TARGET void find_turns(sifter *s) {
    const float *mode = s->mode;
    uint64_t *turns = s->turns;
    for (ptrdiff_t w = 0, words = s->words; w < words; w++, mode += WORD_BITS) {
        turns[w] = rising_bits_32(mode) | rising_bits_32(mode + 32) << 32;
    }
    mark_turns(s);
    /* The last sift's count is a good guess, and a wrong one costs only time. */
    s->extrema = s->extrema * SPARSE_LIST_SPACING < s->count ? list_by_bit(s) : list_by_block(s);
}

/* The pieces of the mean, by field or by lane. Positions travel as the bits of floats. */
typedef struct {
    const float *position, *c0, *c1, *c2, *c3;
} pieces;

typedef struct {
    __m256 position, c0, c1, c2, c3;
} lane_pieces;

static inline TARGET lane_pieces from_one(const pieces *p, ptrdiff_t k) {
    const lane_pieces picked = {_mm256_broadcast_ss(p->position + k),
                                _mm256_broadcast_ss(p->c0 + k), _mm256_broadcast_ss(p->c1 + k),
                                _mm256_broadcast_ss(p->c2 + k), _mm256_broadcast_ss(p->c3 + k)};
    return picked;
}

static inline TARGET __m256 pick_of_4(const float *field, __m256i index) {
    return _mm256_permutevar_ps(_mm256_broadcast_ps((const __m128 *)field), index);
}

static inline TARGET lane_pieces from_4(const pieces *p, ptrdiff_t k, unsigned bits) {
    const __m256i index = table_row(somn_hht_bits_below, bits);
    const lane_pieces picked = {pick_of_4(p->position + k, index), pick_of_4(p->c0 + k, index),
                                pick_of_4(p->c1 + k, index), pick_of_4(p->c2 + k, index),
                                pick_of_4(p->c3 + k, index)};
    return picked;
}

static inline TARGET __m256 pick_of_8(const float *field, __m256i index) {
    return _mm256_permutevar8x32_ps(_mm256_loadu_ps(field), index);
}

static inline TARGET lane_pieces from_8(const pieces *p, ptrdiff_t k, unsigned bits) {
    const __m256i index = table_row(somn_hht_bits_below, bits);
    const lane_pieces picked = {pick_of_8(p->position + k, index), pick_of_8(p->c0 + k, index),
                                pick_of_8(p->c1 + k, index), pick_of_8(p->c2 + k, index),
                                pick_of_8(p->c3 + k, index)};
    return picked;
}

/* The blocks of a row in turn. Each lane picks its own piece, by the knots below it in the block,
 * so that short pieces cost no branch. A knot's own sample takes the piece that ends there. */
typedef struct {
    float *block;
    const uint8_t *turns;
    __m256i samples;
    ptrdiff_t knot;
} cursor;

static inline TARGET void subtract_block(cursor *at, lane_pieces p) {
    const __m256i offset = _mm256_sub_epi32(at->samples, _mm256_castps_si256(p.position));
    const __m256 t = _mm256_cvtepi32_ps(offset);
    const __m256 slope = _mm256_fmadd_ps(t, _mm256_fmadd_ps(t, p.c3, p.c2), p.c1);
    const __m256 level = _mm256_sub_ps(_mm256_loadu_ps(at->block), p.c0);
    _mm256_storeu_ps(at->block, _mm256_fnmadd_ps(t, slope, level));
    at->samples = _mm256_add_epi32(at->samples, _mm256_set1_epi32(LANES));
    at->block += LANES;
    at->turns++;
}

static inline TARGET void subtract_any_block(cursor *at, const pieces *p) {
    const unsigned bits = *at->turns;
    subtract_block(at, from_8(p, at->knot, bits));
    at->knot += (ptrdiff_t)_mm_popcnt_u32(bits);
}

static inline TARGET void subtract_while_few_knots(cursor *at, const pieces *p,
                                                   const uint8_t *end) {
    while (at->turns < end) {
        const unsigned bits = *at->turns;
        const ptrdiff_t knots = (ptrdiff_t)_mm_popcnt_u32(bits);
        if (knots >= 4) {
            return;
        }
        subtract_block(at, from_4(p, at->knot, bits));
        at->knot += knots;
    }
}

static TARGET void subtract_mean(const sifter *s, float *row) {
    const pieces p = {(const float *)s->position, s->cubic[0], s->cubic[1], s->cubic[2],
                      s->cubic[3]};
    const ptrdiff_t blocks = (s->count + LANES - 1) / LANES;
    const uint8_t *turns = (const uint8_t *)s->turns, *end = turns + blocks;
    cursor at = {row, turns, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), opening_knot(s)};

    if (s->extrema * FEW_KNOTS_SPACING > s->count) {
        while (at.turns < end) {
            subtract_any_block(&at, &p);
        }
    } else if (s->extrema * LONG_PIECE_SPACING > s->count) {
        while (at.turns < end) {
            subtract_any_block(&at, &p);
            subtract_while_few_knots(&at, &p, end);
        }
    } else {
        while (at.turns < end) {
            subtract_any_block(&at, &p);
            const lane_pieces piece = from_one(&p, at.knot);
            const ptrdiff_t next = s->position[at.knot + 1] / LANES;
            for (const uint8_t *stop = next < blocks ? turns + next : end; at.turns < stop;) {
                subtract_block(&at, piece);
            }
        }
    }
}

const sift_loops somn_hht_avx2_loops = {find_turns, any_step_within, any_long_interval,
                                        fit_mean,   subtract_mean,   add_scaled};

#endif
