/* What a waveform implements, and what the transmitter and receiver do for it. Like a
 * family, a waveform is one folder and one row of the table in waveform.c. */
#pragma once

#include "codes/family.h"
#include "modem/front/window.h"
#include "modem/packet/packet.h"

typedef struct stbc_waveform stbc_waveform;

struct stbc_transmitter {
    stbc_pool pool;
    const stbc_waveform* waveform;
    stbc_link link;
    stbc_packer packer;
    size_t max_payload; /* this and the next are the waveform's to set */
    double signal_power;
    void* own;
};

struct stbc_receiver {
    stbc_pool pool;
    const stbc_waveform* waveform;
    stbc_receiver_config config;
    stbc_receiver_stats stats;
    stbc_packer packer;
    stbc_window window;
    int64_t inserted; /* samples of silence that the stream did not bring */

    /* The waveform keeps these up to date. */
    int64_t searched; /* the sample up to which it has looked for bursts */
    int64_t lookback; /* samples before that which it may yet want */
    bool busy;        /* it waits for the rest of a burst */
    bool flushing;    /* the stream has ended or has a gap, and silence stands in */
    const char* warning;
    void* own;
};

/* Each destroy function also runs after its create function has failed. */
struct stbc_waveform {
    const char* name;
    int version; /* of the burst format, as headers give it */

    stbc_status (*create_sender)(stbc_transmitter* transmitter,
                                 const stbc_code* code,
                                 const stbc_transmitter_config* config,
                                 stbc_error* error);
    void (*destroy_sender)(stbc_transmitter* transmitter);
    /* These four are the public functions of the same names, with checked arguments. */
    size_t (*burst_len)(const stbc_transmitter* transmitter, size_t payload_len);
    stbc_status (*add)(stbc_transmitter* transmitter,
                       stbc_header header,
                       const uint8_t* payload,
                       stbc_error* error);
    size_t (*begin)(stbc_transmitter* transmitter);
    size_t (*read)(stbc_transmitter* transmitter, stbc_cf* const* out, size_t max_out);

    /* It also sets up the receiver's window. */
    stbc_status (*create_hearer)(stbc_receiver* receiver,
                                 const stbc_code* code,
                                 stbc_error* error);
    void (*destroy_hearer)(stbc_receiver* receiver);
    /* Goes as far as the window allows. */
    void (*advance)(stbc_receiver* receiver);
};

/* Checks what every waveform needs of a link, and finds the one that it names. */
stbc_status stbc_waveform_of(const stbc_code* code,
                             const stbc_link* link,
                             const stbc_waveform** waveform,
                             stbc_error* error);

typedef enum {
    STBC_HEADER_GOOD,
    STBC_HEADER_BAD,
    STBC_HEADER_UNKNOWN
} stbc_header_verdict;

/* Reads one sender's header, and counts it unless it is bad. max_payload[2] is without
 * and with error correction. */
stbc_header_verdict stbc_receiver_header(stbc_receiver* receiver,
                                         const float* llrs,
                                         int sender,
                                         const size_t* max_payload,
                                         stbc_header* header);
