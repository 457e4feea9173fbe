// SPDX-License-Identifier: GPL-3.0-or-later
/* Packets or frames as bursts, and back. docs/burst-format.md has the waveforms.
 * Each object serves one thread at a time, and allocates only when it is created,
 * but for FFTW as in codec.h, and with an OFDM whose fft is not a power of two. */
#ifndef STBC_MODEM_H
#define STBC_MODEM_H

#include <stbc/code.h>

enum { STBC_BURST_VERSION = 1, STBC_MAX_PAYLOAD = 16384 };

/* A waveform is "single", which NULL and "" stand for too, or such as
 * "ofdm:fft=64,prefix=16". OFDM runs at the sample rate: where this file speaks of
 * symbols and their rate, it has samples and theirs. */
typedef struct {
    char spec[64];             /* canonical: specs of one waveform compare equal */
    int version;               /* of its burst format */
    int sps;                   /* 0 if the link sets it */
    int fft, prefix, carriers; /* of OFDM; otherwise 0 */
    int pilots; /* symbols of data between a coherent code's pilots; 0 for the default */
} stbc_waveform_info;

STBC_API stbc_status stbc_waveform_describe(const char* spec,
                                            stbc_waveform_info* info,
                                            stbc_error* error);

/* What both ends of a link must agree on, beside the code and the waveform. */
typedef struct {
    int sps; /* samples per symbol, 2 to 16; for OFDM 1, or left at 2 */
    /* On an uplink, each of the users has a transmitter, and they start their bursts
     * together; `user` says which one a transmitter is. On a downlink, one transmitter
     * spreads all users; `user` says which one a receiver takes. */
    int users, user;
    bool downlink;
    int fingers; /* PPM: symbols in a slot, each with a Rake finger */
} stbc_link;

/* The convolutional code of rate 1/2 with K = 7 and the polynomials 109 and 79, ended by
 * 6 zeros. libstbc does not hold it; the blocks lend gr-fec's. n data bits, a multiple of
 * 8, make 2 n + 12 coded ones. Bits are unpacked, and soft bits run from 0 to 255. */
typedef struct {
    void (*encode)(void* context, const uint8_t* bits, size_t n, uint8_t* coded);
    void (*decode)(void* context, const uint8_t* soft, size_t n, uint8_t* bits);
    void* context;
} stbc_fec;

typedef struct {
    const char* spec; /* canonical and static */
    int id;           /* by which a header names it */
    double rate;      /* data bits over coded bits, in a long packet */
} stbc_fec_info;

/* Reads the spec of an error-correcting code, such as "none", "conv" or "ldpc:rate=3/4".
 */
STBC_API stbc_status stbc_fec_describe(const char* spec,
                                       stbc_fec_info* info,
                                       stbc_error* error);

/* The spec of each code, with ids from 0; NULL past the last. */
STBC_API const char* stbc_fec_spec(int id);

typedef struct stbc_transmitter stbc_transmitter;

typedef struct {
    stbc_link link;
    double peak;  /* no sample is larger in magnitude */
    int padding;  /* symbols of silence at each end of a burst */
    stbc_fec fec; /* used if `encode` is set, unless `fec_spec` names another code */
    /* Downlink: NULL, or each user's own code. They may differ in layers and modulation.
     */
    const stbc_code* const* codes;
    const char* waveform;
    const char* fec_spec; /* the error-correcting code; NULL leaves it to `fec` */
    const double* levels; /* downlink: NULL, or as in stbc_spreading_set_levels() */
} stbc_transmitter_config;

/* One user, 2 samples per symbol, 4 fingers, a peak of 0.7, 16 symbols of padding. */
STBC_API stbc_transmitter_config stbc_transmitter_defaults(void);

STBC_API stbc_status stbc_transmitter_create(const stbc_code* code,
                                             const stbc_transmitter_config* config,
                                             stbc_transmitter** transmitter,
                                             stbc_error* error);
STBC_API void stbc_transmitter_destroy(stbc_transmitter* transmitter);

/* The largest payload in bytes. */
STBC_API size_t stbc_transmitter_max_payload(const stbc_transmitter* transmitter);

/* What an SNR refers to: the mean power of a payload sample, summed over the antennas.
 * For PPM, the power that would carry the energy of one bit in each symbol. */
STBC_API double stbc_transmitter_signal_power(const stbc_transmitter* transmitter);

/* Samples per antenna in the burst of a payload, with its padding. On a downlink, of such
 * a payload for every user. */
STBC_API size_t stbc_transmitter_burst_len(const stbc_transmitter* transmitter,
                                           size_t payload_len);

/* Puts a packet into the next burst. `user` matters only on a downlink, whose bursts take
 * one packet for each user. With LDPC it has the numbered header, and the number 0. */
STBC_API stbc_status stbc_transmitter_add(stbc_transmitter* transmitter,
                                          int user,
                                          const uint8_t* payload,
                                          size_t len,
                                          stbc_error* error);

/* The same with the numbered header, which tells a receiver the last 8 bits of `number`
 * even if the payload fails. */
STBC_API stbc_status stbc_transmitter_add_numbered(stbc_transmitter* transmitter,
                                                   int user,
                                                   const uint8_t* payload,
                                                   size_t len,
                                                   int number,
                                                   stbc_error* error);
/* Writes, unpacked, the bits whose LLRs a stbc_soft_packet of this payload has, and
 * returns their count. With `bits` NULL it only counts. 0 if the payload is too long. */
STBC_API size_t stbc_transmitter_sent_bits(stbc_transmitter* transmitter,
                                           const uint8_t* payload,
                                           size_t len,
                                           uint8_t* bits);
/* A frame is an encoder's blocks, sent as they are, with no CRC or error correction. */
typedef struct {
    int user; /* as in stbc_transmitter_add() */
    /* [n_tx] The blocks that hold n_bits, after a reference block if the code is
     * differential. Samples above the code's own peak are limited to it. */
    const void* const* samples;
    size_t n_bits;
    int number; /* its last 8 bits are sent, so that a receiver can tell what it lost */
} stbc_frame;

/* The most blocks of data in one user's frame. */
STBC_API size_t stbc_transmitter_max_frame(const stbc_transmitter* transmitter, int user);

/* Puts a frame into the next burst, in place of a packet. */
STBC_API stbc_status stbc_transmitter_add_frame(stbc_transmitter* transmitter,
                                                const stbc_frame* frame,
                                                stbc_error* error);

/* How many samples of frames have been limited, or were not finite, counting each time
 * that filling repeats one. */
STBC_API uint64_t stbc_transmitter_limited(const stbc_transmitter* transmitter);

/* Begins that burst, in place of any that has not been read to its end. Returns its
 * samples per antenna: 0 if it holds no packet. */
STBC_API size_t stbc_transmitter_begin(stbc_transmitter* transmitter);

/* Writes the burst's next samples to out[n_tx]; fewer than max_out only at its end. */
STBC_API size_t stbc_transmitter_read(stbc_transmitter* transmitter,
                                      stbc_cf* const* out,
                                      size_t max_out);

/* Samples from the start of a burst to the `position` that a receiver gives it. */
STBC_API size_t stbc_transmitter_lead(const stbc_transmitter* transmitter);

/* Makes the bursts that begin from now on as a sender with another oscillator would: the
 * carrier higher by `cfo` of the sample rate, the samples longer by `ppm` (within 250),
 * and the start later by `delay` (0 to 1 sample). A burst keeps its length and its peak.
 */
STBC_API stbc_status stbc_transmitter_correct(stbc_transmitter* transmitter,
                                              double cfo,
                                              double ppm,
                                              double delay,
                                              stbc_error* error);

/* Lowers the power of the samples that are read from now on: -200 to 0 dB. */
STBC_API stbc_status stbc_transmitter_set_gain(stbc_transmitter* transmitter,
                                               double gain_db,
                                               stbc_error* error);

/* A packet that passed its CRC. Its pointers hold only during the callback. */
typedef struct {
    const uint8_t* payload;
    size_t len;
    int user;
    double position; /* the sample, counted from 0, at the peak of the first symbol */
    double snr_db; /* of this user, per antenna and symbol-spaced sample; PPM: per bit */
    double cfo;    /* as a fraction of the symbol rate */
    double ppm;    /* by which the receiver's clock is fast; coarse in short bursts */
    /* This user's [n_rx][n_tx][memory + 1] early in the burst, at the received level.
     * With OFDM it is [n_rx][n_tx][carriers], from the lowest frequency up. */
    const stbc_cf* channel;
    size_t n_paths;
    double delay; /* in samples, after the burst's earliest sender */
} stbc_packet;

/* Where a burst stopped: the first part of it that failed. */
typedef enum {
    STBC_AT_LTF,     /* a sync was seen, and nothing after it */
    STBC_AT_HEADER,  /* of all users, or of one that was heard in an earlier burst */
    STBC_AT_PAYLOAD, /* of any user whose header was sound */
    STBC_DELIVERED,
} stbc_burst_stage;

/* Powers are in dB of full scale, within the signal's band. */
typedef struct {
    double signal_db, noise_db; /* the noise is with interference, and without tones */
    double peak;                /* the largest I or Q */
    double clipped;             /* the share of samples that have it */
    double delay;               /* in samples, after the earliest antenna */
} stbc_antenna_status;

enum { STBC_MAX_TONES = 4, STBC_MAX_THREADS = 64 };

/* A sighted burst, good or not. At STBC_AT_LTF only its position is known. The figures
 * in dB after the SNR are relative to the signal. Pointers hold only during the callback.
 */
typedef struct {
    stbc_burst_stage stage;
    double position, cfo, ppm; /* as in stbc_packet */
    double length;             /* in samples, as far as it is known */
    double snr_db;             /* of all senders together, with the antennas weighed */
    double distortion_db; /* all but noise that the code's channel does not explain */
    double echo_db;       /* of that, the paths beyond the code's reach */
    double change_db;     /* of the channel in 16 symbols, or 2 of OFDM */
    /* By how much the antennas' noise falls when what they share is taken out. */
    double interference_db;
    double
        noisy_share; /* of a failed burst's time, in which noise is far above its usual */
    bool mirrored;   /* I and Q are swapped */

    int n_rx, n_tones;
    stbc_antenna_status antennas[STBC_MAX_ANTENNAS];
    struct {
        double frequency; /* as a fraction of the symbol rate */
        double level_db;
    } tones[STBC_MAX_TONES]; /* that were removed */

    /* [n_rx][n_chains][n_taps], a symbol apart; the code's reach starts at `first_tap`. A
     * chain is one antenna of one sender. With very many of them n_taps is 0. */
    const stbc_cf* response;
    int n_chains, n_taps, first_tap;

    /* The senders that were heard: an uplink's users, or else one. */
    int n_senders;
    struct {
        int user;
        double snr_db, cfo, delay; /* as in stbc_packet */
    } senders[STBC_MAX_USERS];

    /* Each antenna's step of quantisation, if its samples show one; otherwise 0. */
    double steps[STBC_MAX_ANTENNAS];
    stbc_burst_stage stages[STBC_MAX_USERS]; /* where each of the senders stopped */
    /* The power near the burst's end over that of its sync, both with the noise. It is
     * far under 0 dB if the burst broke off. */
    double ending_db;
} stbc_burst_status;

/* A payload whose header was sound, whether or not its CRC holds. */
typedef struct {
    stbc_packet packet; /* with the bytes as they were decoded */
    bool passed;
    /* Positive for 1. They are those of the payload's and the CRC's bits, or with error
     * correction those of the coded bits as they were on the air. */
    const float* llrs;
    size_t n_llrs;
    int number;      /* from 0 to 255; -1 if its header has none */
    int fec;         /* the id of its error-correcting code */
    double noise_db; /* the antennas' mean, as in stbc_antenna_status */
    /* The error vector magnitude at the antennas: the power that is left once the decided
     * blocks are subtracted, over that of this user. A differential code's compares two
     * blocks, so it has twice the noise. NaN for PPM, and without `measures_evm`. */
    double evm_db;
} stbc_soft_packet;

/* What a burst's headers and preamble tell of its frame. */
typedef struct {
    size_t n_blocks;                   /* with any reference blocks */
    double position, cfo, ppm, snr_db; /* as in stbc_burst_status */
    int n_senders;                     /* an uplink's users, or else 1 */
    struct {
        size_t n_bits;             /* 0 if this sender has no sound header */
        int number;                /* from 0 to 255 */
        double snr_db, cfo, delay; /* as in stbc_packet */
    } senders[STBC_MAX_USERS];
} stbc_frame_info;

/* Blocks as the code's decoder takes them: synchronised, whitened and without pilots. For
 * PPM a sample is two fingers, its I and its Q. */
typedef struct {
    const stbc_cf* const* samples; /* [n_rx][n_blocks * block_len] */
    int n_rx;
    size_t n_blocks, block_len;
    /* NULL for a differential code. A block's has n_paths values, [n_rx][users *
     * n_tx][taps], and the next block's lies `step` later, which may be 0. */
    const stbc_cf* channel;
    size_t n_paths, step;
    double noise_var;
    /* NULL for a packet's. A frame comes in pieces, in the order of its data, and `first`
     * counts the blocks before this piece. Each piece of a differential code begins with
     * a reference block. */
    const stbc_frame_info* frame;
    size_t first;
} stbc_received_blocks;

typedef struct {
    stbc_link link;
    int n_rx;
    /* NULL or "" for the default, "auto". One without LLRs gives error correction hard
     * bits. */
    const char* detector;
    stbc_fec fec; /* without `decode`, packets with conv count as an unknown format */
    void (*on_packet)(const stbc_packet* packet, void* context);
    /* If set, gets each payload's symbols for a plot, whether or not its CRC holds: the
     * equalised ones of a coherent code, the products of successive blocks for dustm, and
     * otherwise the first antenna's samples. */
    void (*on_symbols)(const stbc_cf* symbols, size_t n, int user, void* context);
    void* context;
    /* If set, gets a report on each burst, after its packets. */
    void (*on_status)(const stbc_burst_status* status, void* context);
    /* If set, says whether a burst that stopped there is worth the work of a report. */
    bool (*wants_status)(stbc_burst_stage stage, void* context);
    const char* waveform;
    /* If set, each payload is decoded once more for it, unless it passed and
     * `only_soft_failures` is set. `on_blocks` may get that burst's blocks before it, in
     * pieces; not for PPM. */
    void (*on_soft)(const stbc_soft_packet* packet, void* context);
    bool only_soft_failures;
    void (*on_blocks)(const stbc_received_blocks* blocks, void* context);
    /* Above 1, so many threads of the receiver's own decode payloads side by side, and
     * call fec.decode at once. The callbacks stay the same, in the same order and on the
     * caller's thread, but may come in a later call: see stbc_receiver_collect(). */
    int threads;
    /* It stops at the frame: it takes bursts of frames, not of packets, and gives each to
     * `on_blocks`. Its counts and reports call a frame a packet that passed. */
    bool frames;
    bool measures_evm; /* for `on_soft`, at the cost of one more decoding */
    /* The work that a failing burst may take, as a multiple of the default, which 0 also
     * means. INFINITY lets every detector try every burst. */
    double budget;
} stbc_receiver_config;

/* The transmitter's default link, one antenna, no callbacks. */
STBC_API stbc_receiver_config stbc_receiver_defaults(void);

typedef struct {
    uint64_t bursts; /* preambles found */
    uint64_t packets;
    uint64_t header_failures;
    uint64_t crc_failures;
    uint64_t exhausted;       /* blocks whose sphere search reached its budget */
    uint64_t gaps;            /* calls of stbc_receiver_gap() */
    uint64_t unknown_formats; /* sound headers of a format that this release lacks */
    int unknown_version;      /* the last version that it lacked */
    uint32_t users_heard;     /* bit u is set once a sound header of user u has come */
    int unknown_fec; /* the id of the last error-correcting code that it lacked */
    uint64_t
        other_kinds; /* sound headers of a frame if it takes packets, or the reverse */
    /* The same for each of an uplink's users. Otherwise the first has them all. */
    struct {
        uint64_t packets, header_failures, crc_failures;
    } users[STBC_MAX_USERS];
    uint64_t given_up; /* bursts that failed, and whose budget stopped a detector */
} stbc_receiver_stats;

/* Adds later counts to earlier ones. */
STBC_API void stbc_receiver_stats_add(stbc_receiver_stats* all,
                                      const stbc_receiver_stats* later);

typedef struct stbc_receiver stbc_receiver;

STBC_API stbc_status stbc_receiver_create(const stbc_code* code,
                                          const stbc_receiver_config* config,
                                          stbc_receiver** receiver,
                                          stbc_error* error);
STBC_API void stbc_receiver_destroy(stbc_receiver* receiver);

/* Forgets the stream, the bursts at hand and the counts, as if it were new. */
STBC_API void stbc_receiver_reset(stbc_receiver* receiver);

/* As stbc_decoder_warning(). */
STBC_API const char* stbc_receiver_warning(const stbc_receiver* receiver);

/* Whether it has sighted a burst, and waits for the rest of it. */
STBC_API bool stbc_receiver_busy(const stbc_receiver* receiver);

/* Takes n samples from in[n_rx]. A packet is delivered within its burst's padding. */
STBC_API void
stbc_receiver_execute(stbc_receiver* receiver, const stbc_cf* const* in, size_t n);

/* Delivers what its threads have decoded, after waiting at most so many seconds for the
 * first. INFINITY waits for all. Returns how many bursts they still hold. */
STBC_API size_t stbc_receiver_collect(stbc_receiver* receiver, double seconds);

/* Decodes what it can as if silence followed, then is ready for more samples. */
STBC_API void stbc_receiver_flush(stbc_receiver* receiver);

/* Says that samples were lost here: counts that, and flushes. */
STBC_API void stbc_receiver_gap(stbc_receiver* receiver);

/* The result belongs to the receiver. */
STBC_API const stbc_receiver_stats*
stbc_receiver_get_stats(const stbc_receiver* receiver);

#endif
