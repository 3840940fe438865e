#include "somn_commands.h"

#include <string.h>

enum { LIST_ENTRIES = 16 };

static bool is_recording(const somn_recorder *recorder, const somn_log *log, uint32_t night_id) {
    return somn_recorder_in_night(recorder) && somn_log_newest(log)->id == night_id;
}

static bool stops_this_night(const somn_frame *command, const somn_recorder *recorder,
                             const somn_log *log) {
    if (command->night_id == 0) {
        return somn_recorder_in_night(recorder);
    }
    return is_recording(recorder, log, command->night_id);
}

bool somn_command_make_room(const somn_frame *command, somn_recorder *recorder, const somn_log *log,
                            const somn_outbox *outbox) {
    somn_night *const night = &recorder->night;
    /* An injected night drops nothing: its raw signal goes before the next second or its end. */
    if (somn_recorder_in_night(recorder) && night->injected) {
        const bool next_second =
            command->type == SOMN_COMMAND_INJECT && somn_night_is_at_whole_second(night);
        const bool ending =
            command->type == SOMN_COMMAND_STOP && stops_this_night(command, recorder, log);
        if ((next_second || ending) && !somn_night_send_raw(night)) {
            return false;
        }
    }
    return somn_outbox_room(outbox) >= SOMN_RESERVED_BYTES;
}

static somn_error begin_night(somn_recorder *recorder, uint32_t night_id,
                              const somn_reader *night_payload) {
    if (night_payload->left == 0) {
        return somn_recorder_begin_night(recorder, night_id, NULL);
    }
    somn_night_header header;
    const somn_error result =
        somn_night_header_parse(&header, night_payload->at, night_payload->left);
    if (result != SOMN_OK) {
        return result;
    }
    return somn_recorder_begin_night(recorder, night_id, &header);
}

somn_error somn_command_start(somn_request *request, somn_recorder *recorder, const somn_log *log) {
    const uint32_t night_id = request->frame->night_id;
    const uint8_t raw_mask = somn_read_u8(&request->arguments);
    if (request->arguments.overrun) {
        return SOMN_ERROR_CORRUPT;
    }
    if (night_id == 0) {
        return SOMN_ERROR_CONFIG;
    }
    if (somn_log_find(log, night_id)) {
        return SOMN_OK;
    }
    if (somn_recorder_in_night(recorder)) {
        return SOMN_ERROR_BUSY;
    }
    const somn_error result = begin_night(recorder, night_id, &request->arguments);
    if (result == SOMN_OK) {
        somn_night_choose_raw(&recorder->night, raw_mask, 0);
    }
    return result;
}

somn_error somn_command_stop(somn_request *request, somn_recorder *recorder, const somn_log *log) {
    const somn_frame *const command = request->frame;
    if (stops_this_night(command, recorder, log)) {
        somn_recorder_end_night(recorder, SOMN_END_STOPPED);
    }
    const bool known = command->night_id == 0 || somn_log_find(log, command->night_id);
    return known ? SOMN_OK : SOMN_ERROR_ABSENT;
}

somn_error somn_command_raw(somn_request *request, somn_recorder *recorder) {
    const uint8_t mask = somn_read_u8(&request->arguments);
    if (request->arguments.overrun) {
        return SOMN_ERROR_CORRUPT;
    }
    const bool timed = request->arguments.left >= sizeof(uint16_t);
    const uint16_t seconds = timed ? somn_read_u16(&request->arguments) : 0;
    if (somn_recorder_in_night(recorder)) {
        somn_night_choose_raw(&recorder->night, mask, seconds);
    }
    return SOMN_OK;
}

somn_error somn_command_clock(somn_request *request, somn_clock *clock, somn_night *night,
                              somn_port *port) {
    const uint64_t unix_ms = somn_read_u64(&request->arguments);
    const uint16_t utc_offset_min = somn_read_u16(&request->arguments);
    if (request->arguments.overrun) {
        return SOMN_ERROR_CORRUPT;
    }
    somn_clock_set(clock, unix_ms, utc_offset_min, somn_port_ms(port));
    if (!night->anchored) {
        somn_night_anchor(night);
    }
    return SOMN_OK;
}

static somn_error store_config(const somn_reader *arguments, somn_log *log,
                               const somn_recorder *recorder) {
    somn_config config;
    const somn_error result = somn_config_parse(&config, arguments->at, arguments->left);
    if (result != SOMN_OK) {
        return result;
    }
    if (recorder->state == SOMN_CHECKING) {
        return SOMN_ERROR_BUSY;
    }
    if (recorder->adc.channels != 0 && config.montage.channel_count > recorder->adc.channels) {
        return SOMN_ERROR_CONFIG;
    }
    return somn_log_configure(log, &config);
}

somn_error somn_command_config(somn_request *request, somn_log *log,
                               const somn_recorder *recorder) {
    const somn_error result =
        request->arguments.left ? store_config(&request->arguments, log, recorder) : SOMN_OK;
    request->end = somn_put_bytes(request->data, log->config.packed.bytes, log->config.packed.size);
    return result;
}

somn_error somn_command_list(somn_request *request, const somn_log *log) {
    const size_t total = log->night_count, skip = somn_read_u16(&request->arguments);
    if (request->arguments.overrun) {
        return SOMN_ERROR_CORRUPT;
    }
    request->end = somn_put_u16(request->data, (uint32_t)total);
    for (size_t i = skip; i < total && i < skip + LIST_ENTRIES; i++) {
        request->end = somn_fetch_put_entry(request->end, &log->nights[total - 1 - i]);
    }
    return SOMN_OK;
}

somn_error somn_command_fetch(somn_request *request, somn_fetch *fetch) {
    return somn_fetch_begin(fetch, request->frame, request->arguments.at);
}

somn_error somn_command_check(somn_request *request, somn_recorder *recorder,
                              const somn_battery *battery, somn_port *port) {
    const somn_error result = somn_recorder_check(recorder, request->frame->counter);
    if (result == SOMN_OK) {
        const somn_contact *const contact = recorder->check.contact;
        uint8_t *at = somn_put_u16(request->data, battery->mv);
        at = somn_put_u8(at, contact->channel_count);
        request->end = somn_contact_put(contact, somn_port_describe(port), at);
    }
    return result;
}

somn_error somn_command_erase(somn_request *request, somn_recorder *recorder) {
    static const uint8_t WORD[] = {'E', 'R', 'A', 'S', 'E'};
    const uint8_t *const given = somn_read_bytes(&request->arguments, sizeof WORD);
    if (request->arguments.overrun || memcmp(given, WORD, sizeof WORD) != 0) {
        return SOMN_ERROR_CORRUPT;
    }
    return somn_recorder_erase(recorder);
}

somn_error somn_command_done(somn_request *request, somn_fetch *fetch,
                             const somn_recorder *recorder, const somn_log *log) {
    const somn_log_night *const night = somn_log_find(log, request->frame->night_id);
    if (night == NULL) {
        return SOMN_ERROR_ABSENT;
    }
    if (is_recording(recorder, log, night->id)) {
        return SOMN_ERROR_BUSY;
    }
    somn_fetch_note_delivered(fetch, night);
    return SOMN_OK;
}

somn_error somn_command_inject(somn_request *request, somn_recorder *recorder,
                               const somn_log *log) {
    if (!is_recording(recorder, log, request->frame->night_id)) {
        return SOMN_ERROR_ABSENT;
    }
    if (!recorder->night.injected) {
        return SOMN_ERROR_CONFIG;
    }
    somn_error result = SOMN_OK;
    if (request->frame->counter == recorder->night.samples) {
        result = somn_recorder_inject(recorder, request->arguments.at, request->arguments.left);
    }
    request->end = somn_put_u32(request->data, recorder->night.samples);
    return result;
}
