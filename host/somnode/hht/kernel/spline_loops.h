/* The mean of the two envelopes. Each path includes this once, after vector.h.
 *
 * With m a sixth of the second derivative, every row of the splines' systems reads
 *
 *     m[k] = known[k] + before[k] * m[k - reach] + after[k] * m[k + reach],
 *
 * at first with a reach of 2. Elimination would be one long chain. A step of parallel cyclic
 * reduction has none: it substitutes both neighbours' rows, which doubles the reach and about
 * squares the weights. Two steps leave eight separate systems, which are eliminated side by side,
 * one in each lane. */

static inline TARGET void set_rows(const int32_t *__restrict position,
                                   const float *__restrict value, float *__restrict before,
                                   float *__restrict after, float *__restrict known,
                                   ptrdiff_t rows) {
    for (ptrdiff_t k = 0; k < rows; k += WIDTH) {
        const vec left = distance(position + k - 2, position + k);
        const vec right = distance(position + k, position + k + 2);
        const vec left_rise = load(value + k) - load(value + k - 2);
        const vec right_rise = load(value + k + 2) - load(value + k);
        const vec both = left * right, scale = -0.5f / (both * (left + right));
        const vec b = left * both * scale;
        store(before + k, b);
        store(after + k, -0.5f - b);
        store(known + k, (left_rise * right - right_rise * left) * scale);
    }
}

static inline TARGET void reduce(const float *__restrict before, const float *__restrict after,
                                 const float *__restrict known, float *__restrict next_before,
                                 float *__restrict next_after, float *__restrict next_known,
                                 ptrdiff_t rows) {
    for (ptrdiff_t k = 0; k < rows; k += WIDTH) {
        const vec b = load(before + k), a = load(after + k);
        const vec scale = 1.0f / (1.0f - b * load(after + k - 2) - a * load(before + k + 2));
        const vec sum = load(known + k) + b * load(known + k - 2) + a * load(known + k + 2);
        store(next_before + k, b * load(before + k - 2) * scale);
        store(next_after + k, a * load(after + k + 2) * scale);
        store(next_known + k, sum * scale);
    }
}

/* Reduces once more and eliminates, leaving m[k] = solved[k] + weight[k] * m[k + LANES]. The
 * weights are by now about 1/200, so a pivot is exact in float32 without the pivots before it. */
static inline TARGET void eliminate(const float *__restrict before, const float *__restrict after,
                                    const float *__restrict known, float *__restrict weight,
                                    float *__restrict solved, ptrdiff_t rows) {
    for (ptrdiff_t lane = 0; lane < LANES; lane += WIDTH) {
        vec last_after = {0}, last_solved = {0};
        for (ptrdiff_t k = lane; k < rows; k += LANES) {
            const vec b = load(before + k), a = load(after + k);
            const vec far_before = b * load(before + k - 4), far_after = a * load(after + k + 4);
            const vec pivot = 1.0f - b * load(after + k - 4) - a * load(before + k + 4);
            const vec scale = 1.0f / (pivot - far_before * last_after);
            const vec sum = load(known + k) + b * load(known + k - 4) + a * load(known + k + 4);
            last_solved = (sum + far_before * last_solved) * scale;
            last_after = far_after;
            store(weight + k, far_after * scale);
            store(solved + k, last_solved);
        }
    }
}

static inline TARGET void substitute(const float *__restrict weight, float *__restrict m,
                                     ptrdiff_t rows) {
    for (ptrdiff_t lane = 0; lane < LANES; lane += WIDTH) {
        vec next = {0};
        for (ptrdiff_t k = rows - LANES + lane; k >= 0; k -= LANES) {
            next = load(m + k) + load(weight + k) * next;
            store(m + k, next);
        }
    }
}

/* Averages the cubic that starts at each knot with the other envelope's, which started one knot
 * earlier and is moved to the same origin. */
static inline TARGET void average_cubics(const int32_t *__restrict position,
                                         const float *__restrict value, const float *__restrict m,
                                         float *__restrict c0, float *__restrict c1,
                                         float *__restrict c2, float *__restrict c3,
                                         ptrdiff_t rows) {
    for (ptrdiff_t k = 0; k < rows; k += WIDTH) {
        const vec own = distance(position + k, position + k + 2), per_own = 1.0f / own;
        const vec own0 = load(value + k), own_m = load(m + k), own_end = load(m + k + 2);
        const vec own1 = (load(value + k + 2) - own0) * per_own - own * (2.0f * own_m + own_end);
        const vec own3 = (own_end - own_m) * per_own;

        const vec other = distance(position + k - 1, position + k + 1), per_other = 1.0f / other;
        const vec other0 = load(value + k - 1), other_m = load(m + k - 1);
        const vec other_end = load(m + k + 1), other3 = (other_end - other_m) * per_other;
        const vec other1 =
            (load(value + k + 1) - other0) * per_other - other * (2.0f * other_m + other_end);

        const vec shift = distance(position + k - 1, position + k);
        const vec moved_m = other_m + shift * other3;
        const vec moved1 = other1 + 3.0f * shift * (other_m + moved_m);
        const vec moved0 = other0 + shift * (other1 + shift * (2.0f * other_m + moved_m));

        store(c0 + k, 0.5f * (own0 + moved0));
        store(c1 + k, 0.5f * (own1 + moved1));
        store(c2 + k, 1.5f * (own_m + moved_m));
        store(c3 + k, 0.5f * (own3 + other3));
    }
}

/* The not-a-knot condition: an envelope's two outermost pieces are one cubic. It gives the
 * outermost knot's m from the next two, and so changes the row of the first of those, `k`. */
static inline TARGET void fold_end(float *outer, float *inner, float *known, ptrdiff_t k) {
    const float scale = 1.0f / (1.0f - 2.0f * inner[k]);
    known[k] *= -4.0f * inner[k] * scale;
    inner[k] = 2.0f * (inner[k] - outer[k]) * scale;
    outer[k] = 0.0f;
}

static inline TARGET void unfold_end(const int32_t *position, float *m, ptrdiff_t k,
                                     ptrdiff_t inwards) {
    const float outer = (float)(position[k] - position[k - inwards]);
    const float inner = (float)(position[k + inwards] - position[k]);
    m[k - inwards] = m[k] + outer / inner * (m[k] - m[k + inwards]);
}

static TARGET void fit_mean(sifter *s) {
    const int32_t *position = s->position + s->first;
    const float *value = s->value + s->first;
    const ptrdiff_t knots = s->stop - s->first, last = knots - 1;
    const ptrdiff_t rows = (knots + LANES - 1) & ~(ptrdiff_t)(LANES - 1);
    float *const *one = s->scratch, *const *two = s->scratch + 3;
    float *m = one[0];
    /* Seven knots, the fewest there can be, leave one envelope three: a natural spline. */
    const ptrdiff_t folded = knots > 7 ? 2 : 1;

    set_rows(position, value, one[0], one[1], one[2], rows);
    for (ptrdiff_t j = 0; j < folded; j++) {
        fold_end(one[0], one[1], one[2], 2 + j);
        fold_end(one[1], one[0], one[2], last - 2 - j);
    }
    for (int j = 0; j < 3; j++) {
        one[j][0] = one[j][1] = 0.0f;
        memset(one[j] + knots - 2, 0, 2 * LANES * sizeof(float));
        memset(two[j] + rows, 0, LANES * sizeof(float));
    }
    reduce(one[0], one[1], one[2], two[0], two[1], two[2], rows);
    eliminate(two[0], two[1], two[2], one[1], m, rows);
    substitute(one[1], m, rows);
    for (ptrdiff_t j = 0; j < folded; j++) {
        unfold_end(position, m, 2 + j, 2);
        unfold_end(position, m, last - 2 - j, -2);
    }
    average_cubics(position, value, m, one[1], one[2], two[0], two[1], rows);
    for (int j = 0; j < 4; j++) {
        s->cubic[j] = s->scratch[j + 1] - s->first;
    }
}
