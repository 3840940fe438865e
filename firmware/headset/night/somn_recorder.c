#include "night/somn_recorder.h"

#include "somn_bytes.h"

enum {
    /* Enough to catch up, and few enough that a faulty converter cannot hold the loop. */
    SAMPLES_A_POLL = 2 * SOMN_RATE_HZ,
    ID_SEED_BYTES = 18,
    /* The first two bytes of a sample block. */
    BLOCK_MASK_AT = 0,
    BLOCK_COUNT_AT = 1
};

void somn_recorder_init(somn_recorder *recorder, somn_port *port, somn_log *log,
                        somn_outbox *outbox, const somn_clock *clock, const somn_battery *battery) {
    recorder->port = port;
    recorder->log = log;
    recorder->battery = battery;
    recorder->state = SOMN_IDLE;
    somn_adc_init(&recorder->adc, port);
    somn_night_init(&recorder->night, port, log, outbox, clock, &recorder->work.dsp);
    somn_check_init(&recorder->check, port, &recorder->adc, &recorder->work.contact);
}

/* The serial number tells headsets apart and the sector tells nights; the rest adds chance. */
static uint32_t generate_id(const somn_recorder *recorder) {
    somn_port *const port = recorder->port;
    uint8_t seed[ID_SEED_BYTES];
    uint8_t *at = somn_put_u32(seed, somn_port_describe(port)->serial);
    at = somn_put_u32(at, recorder->log->next);
    at = somn_put_u16(at, recorder->battery->mv);
    somn_put_u64(at, somn_port_ms(port) + somn_port_awake_cycles(port));
    uint32_t id = somn_crc32(seed, sizeof seed);
    while (id == 0 || somn_log_find(recorder->log, id)) {
        id++;
    }
    return id;
}

/* That of a board which simulates its signal, or else one with the stored montage. */
static void make_default_header(const somn_recorder *recorder, somn_night_header *header) {
    const somn_port_info *const board = somn_port_describe(recorder->port);
    if (somn_night_header_parse(header, board->night_header, board->night_header_size) != SOMN_OK) {
        somn_night_header_make(header, &recorder->log->config);
    }
}

somn_error somn_recorder_begin_night(somn_recorder *recorder, uint32_t night_id,
                                     const somn_night_header *header) {
    if (!somn_battery_allows_night(recorder->battery)) {
        return SOMN_ERROR_SPACE;
    }
    somn_night_header default_header;
    if (header == NULL) {
        make_default_header(recorder, &default_header);
        header = &default_header;
    }
    recorder->state = SOMN_IDLE;
    somn_check_discard(&recorder->check);
    if (header->flags & SOMN_NIGHT_INJECTED) {
        somn_adc_stop(&recorder->adc);
    } else {
        const somn_error result = somn_adc_start(&recorder->adc, &header->montage, SOMN_ADC_RECORD);
        if (result != SOMN_OK) {
            return result;
        }
    }
    somn_night_begin(&recorder->night, night_id ? night_id : generate_id(recorder), header);
    somn_adc_reset_supervision(&recorder->adc, (uint32_t)recorder->night.began_ms);
    recorder->state = SOMN_RECORDING;
    return SOMN_OK;
}

void somn_recorder_end_night(somn_recorder *recorder, somn_end_reason reason) {
    if (somn_recorder_in_night(recorder)) {
        somn_adc_stop(&recorder->adc);
        somn_night_end(&recorder->night, reason);
        recorder->state = SOMN_IDLE;
    }
}

void somn_recorder_power_down(somn_recorder *recorder) {
    somn_recorder_end_night(recorder, SOMN_END_LOW_BATTERY);
    if (recorder->state == SOMN_IDLE) {
        somn_adc_power_off(&recorder->adc);
    }
}

static bool newest_night_has_reason(const somn_log *log, somn_end_reason reason) {
    const somn_log_night *const newest = somn_log_newest(log);
    return newest != NULL && newest->end_reason == reason;
}

void somn_recorder_recover(somn_recorder *recorder) {
    const somn_log *const log = recorder->log;
    if (newest_night_has_reason(log, SOMN_END_NONE)) {
        const bool charged = somn_battery_allows_night(recorder->battery);
        somn_night_end_interrupted(&recorder->night,
                                   charged ? SOMN_END_POWER_LOST : SOMN_END_LOW_BATTERY);
    }
    const bool injected = (log->night_header.flags & SOMN_NIGHT_INJECTED) != 0;
    if (newest_night_has_reason(log, SOMN_END_POWER_LOST) && !injected) {
        somn_night_header header = log->night_header;
        somn_night_header_add_flags(&header, SOMN_NIGHT_AFTER_RESET);
        somn_night_header_delay_start(&header, somn_log_newest(log)->epochs * SOMN_EPOCH_SECONDS);
        somn_recorder_begin_night(recorder, 0, &header);
    }
    if (recorder->state == SOMN_IDLE) {
        somn_adc_start(&recorder->adc, &log->config.montage, SOMN_ADC_LISTEN);
        somn_adc_stop(&recorder->adc);
    }
}

static somn_end_reason take_sample(somn_recorder *recorder, const somn_adc_sample *sample) {
    const somn_end_reason reason = somn_night_advance_to(&recorder->night, sample);
    if (reason != SOMN_END_NONE) {
        return reason;
    }
    somn_adc_note_sample(&recorder->adc, sample->at_ms);
    return somn_night_add_sample(&recorder->night, sample);
}

/* With no sample left from before `now_ms`: keeps time through a stall, and tries to end it. */
static somn_end_reason keep_time(somn_recorder *recorder, uint32_t now_ms) {
    somn_night *const night = &recorder->night;
    const somn_end_reason reason = somn_night_fill_gap(night, now_ms - SOMN_ADC_SILENCE_MS);
    if (reason != SOMN_END_NONE) {
        return reason;
    }
    if (somn_adc_needs_restart(&recorder->adc, now_ms)) {
        somn_adc_restart(&recorder->adc, &recorder->log->night_header.montage);
    }
    if (night->samples >= night->next_anchor) {
        somn_night_anchor(night);
    }
    return SOMN_END_NONE;
}

static somn_end_reason take_samples(somn_recorder *recorder) {
    /* Read first: whatever was converted before this moment is then known to be in the queue. */
    const uint32_t now_ms = (uint32_t)somn_port_ms(recorder->port);
    for (int i = 0; i < SAMPLES_A_POLL; i++) {
        somn_adc_sample sample;
        if (!somn_port_adc_read(recorder->port, &sample)) {
            return keep_time(recorder, now_ms);
        }
        const somn_end_reason reason = take_sample(recorder, &sample);
        if (reason != SOMN_END_NONE) {
            return reason;
        }
    }
    return SOMN_END_NONE;
}

static void end_night_if_due(somn_recorder *recorder, somn_end_reason reason) {
    if (reason != SOMN_END_NONE) {
        somn_recorder_end_night(recorder, reason);
    }
}

void somn_recorder_poll(somn_recorder *recorder) {
    switch (recorder->state) {
    case SOMN_IDLE: break;
    case SOMN_RECORDING:
        if (!recorder->night.injected) {
            end_night_if_due(recorder, take_samples(recorder));
        } else if (somn_night_is_at_whole_second(&recorder->night)) {
            somn_night_send_raw(&recorder->night);
        }
        break;
    case SOMN_CHECKING:
        if (somn_check_poll(&recorder->check, &recorder->log->config.montage)) {
            recorder->state = SOMN_IDLE;
        }
        break;
    }
}

somn_error somn_recorder_inject(somn_recorder *recorder, const uint8_t *block, size_t size) {
    somn_night *const night = &recorder->night;
    const size_t channels = recorder->log->night_header.montage.channel_count;
    const size_t in_second = SOMN_RATE_HZ - night->samples % SOMN_RATE_HZ;
    const size_t in_buffer = SOMN_RAW_INJECT_VALUES / channels;
    const size_t capacity = in_second < in_buffer ? in_second : in_buffer;
    if (somn_raw_decode(block, size, recorder->injected, channels, capacity) != SOMN_OK ||
        block[BLOCK_MASK_AT] != night->channel_mask) {
        return SOMN_ERROR_CORRUPT;
    }
    end_night_if_due(recorder,
                     somn_night_add_block(night, recorder->injected, block[BLOCK_COUNT_AT]));
    return SOMN_OK;
}

somn_error somn_recorder_check(somn_recorder *recorder, uint32_t token) {
    somn_check *const check = &recorder->check;
    if (check->finished && check->token == token) {
        return check->result;
    }
    check->token = token;
    if (recorder->state == SOMN_IDLE) {
        const somn_error result = somn_check_begin(check, &recorder->log->config.montage);
        if (result != SOMN_OK) {
            return result;
        }
        recorder->state = SOMN_CHECKING;
    }
    return SOMN_ERROR_BUSY;
}

somn_error somn_recorder_erase(somn_recorder *recorder) {
    if (somn_recorder_in_night(recorder)) {
        return SOMN_ERROR_BUSY;
    }
    somn_night_clear(&recorder->night);
    somn_adc_reset_supervision(&recorder->adc, (uint32_t)somn_port_ms(recorder->port));
    return somn_log_erase(recorder->log);
}
