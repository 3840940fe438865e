/* One night: samples in, records out. It never ends itself. The functions that take samples return
 * the reason why it should end, or SOMN_END_NONE, and the recorder acts on that. */
#ifndef SOMN_NIGHT_H
#define SOMN_NIGHT_H

#include "link/somn_outbox.h"
#include "log/somn_log.h"
#include "night/somn_clock.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The night being recorded, or the last one since reset. The log has its header and its epochs. */
typedef struct {
    somn_port *port;         /* for the time */
    somn_log *log;           /* where its records go first */
    somn_outbox *outbox;     /* and then */
    const somn_clock *clock; /* that dates its anchors */
    somn_dsp *dsp;           /* the signal chain; the caller's memory, in use from begin to end */
    uint64_t core_cycles;    /* spent in the signal chain, by all nights since reset */

    uint64_t began_ms;    /* by somn_port_ms */
    uint32_t first_ms;    /* when the first sample was due: the low bits of somn_port_ms */
    uint32_t last_ms;     /* likewise, the latest */
    uint32_t samples;     /* of each channel so far, with the missed ones */
    uint32_t missed;      /* samples that were due and never came */
    uint32_t dropped_raw; /* RAW frames for which the link had no room */
    uint32_t next_anchor; /* the sample at which another anchor is due */
    uint16_t epochs_off;  /* in a row that ended with every electrode off */
    uint16_t raw_left_s;  /* until raw signal goes off by itself; 0 if it stays as it is */
    uint8_t channel_mask; /* a bit for each channel of its montage */
    uint8_t lead_off;     /* the channels whose electrode was off at the latest sample */
    uint8_t raw_mask;     /* the channels whose raw signal a host has asked for */
    uint8_t raw_pending;  /* the channels of the latest second that are still to be sent */
    bool injected;        /* its samples come by INJECT, not from the converter */
    bool after_reset;     /* the headset began it because a reset cut the one before */
    bool anchored;        /* its first sample has an anchor */
} somn_night;

void somn_night_init(somn_night *night, somn_port *port, somn_log *log, somn_outbox *outbox,
                     const somn_clock *clock, somn_dsp *dsp);

/* These four are the recorder's alone. */
void somn_night_begin(somn_night *night, uint32_t night_id, const somn_night_header *header);
void somn_night_end(somn_night *night, somn_end_reason reason);
/* Ends the log's newest night, which a reset cut short, at its last whole epoch. */
void somn_night_end_interrupted(somn_night *night, somn_end_reason reason);
/* Back to no night at all. */
void somn_night_clear(somn_night *night);

/* Fills in the samples that were due well before `until_ms` as missing. */
somn_end_reason somn_night_fill_gap(somn_night *night, uint32_t until_ms);
/* Call it before adding a sample from the converter: it fills the gap up to that sample. */
somn_end_reason somn_night_advance_to(somn_night *night, const somn_adc_sample *sample);
somn_end_reason somn_night_add_sample(somn_night *night, const somn_adc_sample *sample);
/* Takes samples that lie within one second of the night, interleaved. */
somn_end_reason somn_night_add_block(somn_night *night, const int32_t *counts, size_t frames);

static inline bool somn_night_is_at_whole_second(const somn_night *night) {
    return night->samples % SOMN_RATE_HZ == 0;
}

/* Takes effect at the next whole second. After `seconds` raw signal goes off; with 0 it stays. */
void somn_night_choose_raw(somn_night *night, uint8_t mask, uint16_t seconds);
/* False if an injected night's raw signal must wait for room. */
bool somn_night_send_raw(somn_night *night);

/* Records the time of the first sample, if that is new, and of the next. Does nothing without a
 * clock. A night can be dated whenever the clock is first set, even after its end. */
void somn_night_anchor(somn_night *night);

#ifdef __cplusplus
}
#endif

#endif
