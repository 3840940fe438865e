/* EMD of one signal, and of ensembles of it in pairs with opposite noise. */
#include <math.h>
#include <string.h>

#include "sifter.h"

/* The output function of SplitMix64 (Steele, Lea and Flood 2014) at a place in its sequence. */
static uint64_t random_bits(uint64_t seed, uint64_t place) {
    uint64_t z = seed + place * UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return z ^ z >> 31;
}

void somn_hht_draw(const somn_hht_noise *noise, int32_t pair, float *samples, size_t count) {
    enum { PER_DRAW = 4 };
    const uint64_t stream = random_bits(noise->seed, (uint64_t)pair + 1);
    for (size_t i = 0; i < count; i += PER_DRAW) {
        uint64_t bits = random_bits(stream, i / PER_DRAW);
        for (size_t j = 0; j < PER_DRAW && i + j < count; j++, bits >>= 16) {
            samples[i + j] = noise->quantiles[bits % SOMN_HHT_QUANTILES];
        }
    }
}

static void copy(const sifter *s, float *to, const float *from) {
    memcpy(to, from, (size_t)s->count * sizeof *to);
}

/* Moves the fastest mode of `rest` into s->mode; false if there is none. */
static bool take_mode(sifter *s, float *rest) {
    copy(s, s->mode, rest);
    if (!somn_hht_sift(s)) {
        return false;
    }
    s->loops->add_scaled(rest, s->mode, -1.0f, s->count);
    return true;
}

int32_t somn_hht_emd(const somn_hht_config *config, const float *signal, size_t count, float *modes,
                     int32_t max_modes) {
    sifter s;
    if (!somn_hht_open(&s, config, count)) {
        return SOMN_HHT_NO_MEMORY;
    }
    int32_t found = 0;
    copy(&s, s.rest, signal);
    for (; found < max_modes && take_mode(&s, s.rest); found++) {
        copy(&s, modes + (size_t)found * count, s.mode);
    }
    somn_hht_close(&s);
    return found;
}

static int32_t add_member(sifter *s, float *sums, int32_t max_modes) {
    int32_t found = 0;
    s->has_bare = false;
    for (; found < max_modes && take_mode(s, s->rest); found++) {
        s->loops->add_scaled(sums + found * s->count, s->mode, 1.0f, s->count);
    }
    return found;
}

int32_t somn_hht_eemd(const somn_hht_config *config, const somn_hht_noise *noise,
                      const float *signal, size_t count, float *sums, int32_t max_modes) {
    sifter s;
    if (!somn_hht_open(&s, config, count)) {
        return SOMN_HHT_NO_MEMORY;
    }
    int32_t most = 0;
    for (int32_t pair = 0; pair < noise->pairs && !config->cancelled; pair++) {
        somn_hht_draw(noise, noise->first_pair + pair, s.spare[0], count);
        for (int sign = -1; sign <= 1; sign += 2) {
            copy(&s, s.rest, signal);
            s.loops->add_scaled(s.rest, s.spare[0], (float)sign * noise->gain, s.count);
            const int32_t found = add_member(&s, sums, max_modes);
            most = found > most ? found : most;
        }
    }
    somn_hht_close(&s);
    return most;
}

static void scale(float *row, float gain, size_t count) {
    for (size_t i = 0; i < count; i++) {
        row[i] *= gain;
    }
}

/* Noise is kept at a quarter of its size, which lies within -1 and 1 as RESOLUTION assumes. */
#define NOISE_RMS 0.25f

/* Leaves the noise's next mode in spare[0]. All are scaled so that the first has NOISE_RMS. */
static void next_noise_mode(sifter *s, float *noise_rest, bool is_first) {
    const size_t count = (size_t)s->count;
    s->has_bare = false;
    if (!take_mode(s, noise_rest)) {
        memset(s->mode, 0, count * sizeof *s->mode);
    } else if (is_first) {
        const double power = somn_hht_energy(s->mode, s->count) / (double)count;
        const float gain = power > 0 ? NOISE_RMS / (float)sqrt(power) : 0.0f;
        scale(s->mode, gain, count);
        scale(noise_rest, gain, count);
    }
    copy(s, s->spare[0], s->mode);
}

int32_t somn_hht_ceemdan_stage(const somn_hht_config *config, const somn_hht_noise *noise,
                               int32_t stage, float *noise_rests, const float *rest, size_t count,
                               float *sum) {
    sifter s;
    if (!somn_hht_open(&s, config, count)) {
        return SOMN_HHT_NO_MEMORY;
    }
    copy(&s, s.mode, rest);
    const bool oscillates = somn_hht_find_knots(&s);
    bool found = false;
    for (int32_t pair = 0; oscillates && pair < noise->pairs && !config->cancelled; pair++) {
        float *noise_rest = noise_rests + (size_t)pair * count;
        if (stage == 0) {
            somn_hht_draw(noise, noise->first_pair + pair, noise_rest, count);
            scale(noise_rest, NOISE_RMS, count);
        }
        /* Sifting is odd, so one decomposition of the noise serves both members. */
        next_noise_mode(&s, noise_rest, stage == 0);
        for (int sign = -1; sign <= 1; sign += 2) {
            copy(&s, s.mode, rest);
            s.loops->add_scaled(s.mode, s.spare[0], (float)sign * noise->gain / NOISE_RMS, s.count);
            s.has_bare = false;
            if (somn_hht_sift(&s)) {
                s.loops->add_scaled(sum, s.mode, 1.0f, s.count);
                found = true;
            }
        }
    }
    somn_hht_close(&s);
    return found;
}
