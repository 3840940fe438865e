/* From a signal's turning points to the knots of its envelopes. */
#include <math.h>
#include <string.h>

#include "sifter.h"

static int32_t plateau_middle(const sifter *s, int32_t sample) {
    const float *mode = s->mode;
    int32_t low = sample, high = sample;
    while (low > 0 && mode[low - 1] == mode[sample]) {
        low--;
    }
    while (high < s->count - 1 && mode[high + 1] == mode[sample]) {
        high++;
    }
    /* A tie goes to the even sample, so that knots are on average neither early nor late. */
    const int32_t middle = (low + high) / 2;
    return middle + ((low + high) & middle & 1);
}

/* Envelopes overshoot across a long plateau, and their rounding grows with them. It stays in what
 * is left to sift, where it would pass for mode after mode. */
static void allow_for_overshoot(sifter *s) {
    for (ptrdiff_t k = 0; k < s->extrema; k++) {
        const float resolution = RESOLUTION * fabsf(s->value[k]);
        s->resolution = resolution > s->resolution ? resolution : s->resolution;
    }
}

/* Keeps the turns that the signal both approaches and leaves by more than the resolution. */
static void keep_true_extrema(sifter *s) {
    const ptrdiff_t turns = s->extrema;
    float direction = 0.0f, farthest = s->mode[0];
    int32_t farthest_at = 0;
    ptrdiff_t kept = 0;
    memset(s->turns, 0, (size_t)s->words * sizeof *s->turns);
    for (ptrdiff_t k = 0; k <= turns; k++) {
        const float value = s->value[k], swing = value - farthest;
        const int32_t position = s->position[k];
        if (swing * direction <= 0.0f) {
            if (fabsf(swing) <= s->resolution) {
                continue;
            }
            if (direction != 0.0f) {
                s->position[kept] = plateau_middle(s, farthest_at);
                s->value[kept] = farthest;
                mark_knot(s, s->position[kept++]);
            }
            direction = copysignf(1.0f, swing);
        }
        farthest = value;
        farthest_at = position;
    }
    s->extrema = kept;
}

static void find_extrema(sifter *s) {
    s->loops->find_turns(s);
    s->value[-1] = s->mode[0];
    s->value[s->extrema] = s->mode[s->count - 1];
    s->position[s->extrema] = (int32_t)s->count - 1;
    /* Plateaus come from clipping and quantising. Sifting ends them, and makes no new ones. */
    s->may_have_plateaus =
        s->may_have_plateaus && s->loops->any_step_within(s->mode, s->count, 0.0f);
    if (s->may_have_plateaus ||
        s->loops->any_step_within(s->value - 1, s->extrema + 2, s->resolution)) {
        allow_for_overshoot(s);
        keep_true_extrema(s);
    }
}

/* Continues the knots beyond one end as Rilling et al. (2003) do, and returns how many it added.
 * The mirror stands on the outermost extremum, which continues a steady wave exactly. It moves to
 * the end sample if the images would not reach that far, or if that sample would lie outside the
 * envelopes and so is a knot itself. */
static ptrdiff_t mirror(sifter *s, ptrdiff_t outermost, int32_t outwards, int32_t end,
                        int32_t *origin) {
    int32_t *position = s->position + outermost;
    float *value = s->value + outermost;
    const ptrdiff_t inwards = -outwards;
    const ptrdiff_t inner = s->extrema - 1 < MIRRORED ? s->extrema - 1 : MIRRORED;
    const bool enclosed =
        value[0] > value[inwards] ? s->mode[end] > value[inwards] : s->mode[end] < value[inwards];
    const bool reached = (2 * position[0] - position[inwards * (inner - 1)] - end) * outwards >= 0;
    const int32_t axis = enclosed && reached ? position[0] : end;
    const ptrdiff_t added = !enclosed ? MIRRORED : reached ? inner : (inner + 1) / 2 * 2;

    for (ptrdiff_t j = 0; j < added; j++) {
        /* Images that the end sample does not separate are swapped, to keep their turns. */
        const ptrdiff_t source = !enclosed ? j - 1 : reached ? j + 1 : j ^ 1;
        origin[j] = source < 0 ? end : position[inwards * source];
        position[outwards * (j + 1)] = 2 * axis - origin[j];
        value[outwards * (j + 1)] = s->mode[origin[j]];
        mark_knot(s, 2 * axis - origin[j]);
    }
    return added;
}

bool somn_hht_find_knots(sifter *s) {
    find_extrema(s);
    if (s->extrema < MIN_EXTREMA) {
        return false;
    }
    somn_hht_anchor(s);
    s->first = -mirror(s, 0, -1, 0, s->origin[0]);
    s->stop = s->extrema + mirror(s, s->extrema - 1, 1, (int32_t)s->count - 1, s->origin[1]);
    /* The vector loops run over these too. Their results are unused, but must be finite. */
    int32_t *before = s->position + s->first - 2, *after = s->position + s->stop;
    const int32_t beyond = 2 * (int32_t)s->count;
    before[0] = before[1] = -beyond;
    for (int32_t j = 0; j < 2 * LANES; j++) {
        after[j] = beyond + j;
    }
    memset(s->value + s->first - 2, 0, 2 * sizeof *s->value);
    memset(s->value + s->stop, 0, 2 * LANES * sizeof *s->value);
    return true;
}
