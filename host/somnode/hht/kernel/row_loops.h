/* Passes over a whole row. Each path includes this once, after vector.h. */
#include <math.h>

static TARGET bool any_step_within(const float *values, ptrdiff_t count, float limit) {
    ivec found = {0};
    ptrdiff_t i = 1;
    for (; i + WIDTH <= count; i += WIDTH) {
        const vec step = load(values + i) - load(values + i - 1);
        found |= ALL_BITS_IF(step * step <= limit * limit);
    }
    int32_t any = union_of_lanes(found);
    for (; i < count; i++) {
        any |= fabsf(values[i] - values[i - 1]) <= limit;
    }
    return any != 0;
}

static inline TARGET vec distance(const int32_t *from, const int32_t *to) {
    return TO_FLOATS(load_integers(to) - load_integers(from));
}

static TARGET bool any_long_interval(const int32_t *position, ptrdiff_t count, ptrdiff_t beside,
                                     float ratio) {
    const float scale = ratio / (float)beside;
    const int32_t *first = position, *last = position + beside, *stop = position + count;
    ivec found = {0};
    for (; stop - last >= WIDTH; first += WIDTH, last += WIDTH) {
        const vec limit = scale * distance(first, last);
        found |= ALL_BITS_IF(distance(first - 1, first) > limit) |
                 ALL_BITS_IF(distance(last, last + 1) > limit);
    }
    int32_t any = union_of_lanes(found);
    for (; last < stop; first++, last++) {
        const float limit = scale * (float)(*last - *first);
        any |= (float)(first[0] - first[-1]) > limit || (float)(last[1] - last[0]) > limit;
    }
    return any != 0;
}

static TARGET void add_scaled(float *__restrict row, const float *__restrict other, float gain,
                              ptrdiff_t count) {
    ptrdiff_t i = 0;
    for (; i + WIDTH <= count; i += WIDTH) {
        store(row + i, load(row + i) + gain * load(other + i));
    }
    for (; i < count; i++) {
        row[i] += gain * other[i];
    }
}

static inline TARGET ptrdiff_t lowest_set_bit(uint64_t word) {
#ifdef HAS_GNU_EXTENSIONS
    return __builtin_ctzll(word);
#else
    ptrdiff_t skipped = 0;
    for (; !(word & 0xFF); word >>= LANES) {
        skipped += LANES;
    }
    return skipped + (ptrdiff_t)(somn_hht_set_bits[word & 0xFF] & 0xFF);
#endif
}

static TARGET ptrdiff_t list_by_bit(const sifter *s) {
    const uint64_t *turns = s->turns;
    const float *mode = s->mode;
    int32_t *position = s->position;
    float *value = s->value;
    ptrdiff_t found = 0;
    for (ptrdiff_t w = 0, words = s->words; w < words; w++) {
        for (uint64_t word = turns[w]; word; word &= word - 1, found++) {
            const ptrdiff_t i = w * WORD_BITS + lowest_set_bit(word);
            position[found] = (int32_t)i;
            value[found] = mode[i];
        }
    }
    return found;
}
