/* The headset's configuration and a night's header. Both stay in the bytes of the protocol, since
 * the headset has no use for names but to pass them on. */
#ifndef SOMN_SETTINGS_H
#define SOMN_SETTINGS_H

#include "somn_dsp.h"
#include "somn_port.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A night header with eight names of 32 bytes. */
#define SOMN_SETTINGS_MAX_BYTES 283

typedef enum {
    SOMN_RADIO_LIVE = 0,
    SOMN_RADIO_BURSTS = 1,
    SOMN_RADIO_MORNING = 2,
    SOMN_RADIO_OFF = 3
} somn_radio_mode;

typedef enum { SOMN_NIGHT_INJECTED = 4, SOMN_NIGHT_AFTER_RESET = 8 } somn_night_flag;

typedef struct {
    uint16_t size;                          /* of `bytes`, in use */
    uint8_t bytes[SOMN_SETTINGS_MAX_BYTES]; /* as docs/firmware/protocol.md lays them out */
} somn_settings_bytes;

/* The payload of a CONFIG command. */
typedef struct {
    uint8_t radio_mode;         /* a somn_radio_mode */
    uint8_t burst_min;          /* minutes from one radio burst to the next, 1 to 240 */
    somn_dsp_config montage;    /* for the nights that bring none of their own */
    somn_settings_bytes packed; /* all of the above, with the channels' names */
} somn_config;

/* The payload of a NIGHT record, which Python calls NightHeader. */
typedef struct {
    uint8_t flags;              /* somn_night_flag bits, and others that only hosts read */
    somn_dsp_config montage;    /* of this night */
    somn_settings_bytes packed; /* all of the above, with the start and the channels' names */
} somn_night_header;

/* The parsers ignore bytes left over, and on failure leave their result as it was. */
somn_error somn_config_parse(somn_config *config, const uint8_t *bytes, size_t size);
somn_error somn_night_header_parse(somn_night_header *header, const uint8_t *bytes, size_t size);

/* C3, C4, O1 and O2 under 50 Hz mains, with the radio live. */
void somn_config_default(somn_config *config);

/* A night header with the configuration's montage. */
void somn_night_header_make(somn_night_header *header, const somn_config *config);
void somn_night_header_add_flags(somn_night_header *header, uint8_t flags);
/* Does nothing to a header that has no start. */
void somn_night_header_delay_start(somn_night_header *header, uint32_t seconds);

/* A bit for each of its channels. */
uint8_t somn_montage_mask(const somn_dsp_config *montage);
somn_adc_config somn_montage_adc_config(const somn_dsp_config *montage, somn_adc_mode mode);

#ifdef __cplusplus
}
#endif

#endif
