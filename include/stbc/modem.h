/* Packets as pulse-shaped bursts, and back. docs/burst-format.md has the waveform.
 * Each object serves one thread at a time, and allocates only when it is created. */
#ifndef STBC_MODEM_H
#define STBC_MODEM_H

#include <stbc/code.h>

enum { STBC_BURST_VERSION = 1 };

typedef struct stbc_transmitter stbc_transmitter;

typedef struct {
    int sps;     /* samples per symbol, 2 to 16 */
    double peak; /* no sample is larger in magnitude */
    int padding; /* symbols of silence at each end of a burst */
} stbc_transmitter_config;

/* 2 samples per symbol, a peak of 0.7, 16 symbols of padding. */
STBC_API stbc_transmitter_config stbc_transmitter_defaults(void);

STBC_API stbc_status stbc_transmitter_create(const stbc_code* code,
                                             const stbc_transmitter_config* config,
                                             stbc_transmitter** transmitter,
                                             stbc_error* error);
STBC_API void stbc_transmitter_destroy(stbc_transmitter* transmitter);

/* The largest payload in bytes. */
STBC_API size_t stbc_transmitter_max_payload(const stbc_transmitter* transmitter);

/* The mean power of a payload sample, summed over the antennas. */
STBC_API double stbc_transmitter_signal_power(const stbc_transmitter* transmitter);

/* Samples per antenna in the burst of a payload, with its padding. */
STBC_API size_t stbc_transmitter_burst_len(const stbc_transmitter* transmitter,
                                           size_t payload_len);

/* Begins a burst, in place of any that has not been read to its end. */
STBC_API stbc_status stbc_transmitter_load(stbc_transmitter* transmitter,
                                           const uint8_t* payload,
                                           size_t len,
                                           stbc_error* error);

/* Writes the burst's next samples to out[n_tx]; fewer than max_out only at its end. */
STBC_API size_t stbc_transmitter_read(stbc_transmitter* transmitter,
                                      stbc_cf* const* out,
                                      size_t max_out);

/* A packet that passed its CRC. Its pointers hold only during the callback. */
typedef struct {
    const uint8_t* payload;
    size_t len;
    double position; /* the sample, counted from 0, at the peak of the first symbol */
    double snr_db;   /* per antenna and symbol-spaced sample */
    double cfo;      /* as a fraction of the symbol rate */
    double ppm;      /* by which the receiver's clock is fast; coarse in short bursts */
} stbc_packet;

typedef void stbc_packet_callback(const stbc_packet* packet, void* context);

typedef struct {
    int n_rx;
    int sps;
    const char* detector; /* NULL or "" for the default */
    stbc_packet_callback* on_packet;
    void* context;
} stbc_receiver_config;

/* One antenna, 2 samples per symbol, no callback. */
STBC_API stbc_receiver_config stbc_receiver_defaults(void);

typedef struct {
    uint64_t bursts; /* preambles found */
    uint64_t packets;
    uint64_t header_failures;
    uint64_t crc_failures;
    uint64_t unknown_formats; /* sound headers of a format that this release lacks */
    int unknown_version;      /* the version in the last of those */
} stbc_receiver_stats;

typedef struct stbc_receiver stbc_receiver;

STBC_API stbc_status stbc_receiver_create(const stbc_code* code,
                                          const stbc_receiver_config* config,
                                          stbc_receiver** receiver,
                                          stbc_error* error);
STBC_API void stbc_receiver_destroy(stbc_receiver* receiver);

/* Takes n samples from in[n_rx]. A packet is delivered within its burst's padding. */
STBC_API void
stbc_receiver_execute(stbc_receiver* receiver, const stbc_cf* const* in, size_t n);

/* Decodes what it can as if silence followed, then is ready for more samples. */
STBC_API void stbc_receiver_flush(stbc_receiver* receiver);

/* The result belongs to the receiver. */
STBC_API const stbc_receiver_stats*
stbc_receiver_get_stats(const stbc_receiver* receiver);

#endif
