/* Extra knots that hold the envelopes to the signal where it has no extrema, as in a dropout.
 *
 * A cubic carries the slope of close knots far into a long piece beside them, and every later sift
 * and mode enlarges that overshoot. With both envelopes on the signal the mode is near zero there,
 * and the stretch is left to the modes that are as slow as it is long. */
#include <string.h>

#include "sifter.h"

/* The samples that `beside` intervals take up on the denser side of the one after knot `k`. */
static int32_t denser_side(const int32_t *position, ptrdiff_t extrema, ptrdiff_t k,
                           ptrdiff_t beside) {
    const int32_t before = k >= beside ? position[k] - position[k - beside] : INT32_MAX;
    const int32_t after =
        k + 1 + beside < extrema ? position[k + 1 + beside] - position[k + 1] : INT32_MAX;
    return before < after ? before : after;
}

/* Whether an interval is bare, or is long and meets one that was. `length` and `usual` are in any
 * one unit. */
static bool needs_anchors(sifter *s, int32_t start, int32_t stop, int64_t length, int64_t usual) {
    const size_t samples = (size_t)(stop - start);
    if (length <= BARE_RATIO * usual) {
        return s->has_bare && length > STILL_BARE_RATIO * usual &&
               memchr(s->bare + start, 1, samples) != NULL;
    }
    if (!s->has_bare) {
        memset(s->bare, 0, (size_t)s->count);
        s->has_bare = true;
    }
    memset(s->bare + start, 1, samples);
    return true;
}

static void append(sifter *s, int32_t sample) {
    s->position[s->extrema] = sample;
    s->value[s->extrema++] = s->mode[sample];
    mark_knot(s, sample);
}

void somn_hht_anchor(sifter *s) {
    const ptrdiff_t extrema = s->extrema;
    /* Among the few extrema of a slow mode, half would reach into the bare stretch itself. */
    const ptrdiff_t share = s->has_bare ? (extrema + 3) / 4 : (extrema - 1) / 2;
    const ptrdiff_t beside = share < MOST_BESIDE ? share : MOST_BESIDE;
    const float ratio = s->has_bare ? STILL_BARE_RATIO : BARE_RATIO;
    s->anchors = 0;
    s->position[-1] = 0;
    s->position[extrema] = (int32_t)s->count - 1;
    if ((beside < FEWEST_BESIDE && !s->has_bare) ||
        !s->loops->any_long_interval(s->position, extrema, beside, ratio)) {
        return;
    }
    int32_t *own = (int32_t *)s->scratch[SCRATCH_ROWS - 1] + 1;
    memcpy(own - 1, s->position - 1, (size_t)(extrema + 2) * sizeof *own);
    s->extrema = 0;
    for (ptrdiff_t k = -1; k < extrema; k++) {
        const int64_t samples = own[k + 1] - own[k], usual = denser_side(own, extrema, k, beside);
        if (k >= 0) {
            append(s, own[k]);
        }
        if (needs_anchors(s, own[k], own[k + 1], samples * beside, usual)) {
            /* In pairs, so that maxima and minima keep their envelopes. */
            const int64_t added = samples * beside / (2 * ANCHOR_SPACING * usual) * 2;
            for (int64_t j = 1; j <= added; j++) {
                append(s, own[k] + (int32_t)(samples * j / (added + 1)));
            }
        }
    }
    s->anchors = s->extrema - extrema;
}
