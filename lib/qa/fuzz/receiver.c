/* A sound burst, damaged as the input says. Random samples alone would never pass the
 * preamble. Whatever happens, no wrong packet may leave. */
#include "fuzz.h"

#include <string.h>

enum { N_SAMPLES = 1 << 13, EDIT = 8 };
static const uint8_t payload[] = "space and time";
static stbc_cf air[2][N_SAMPLES];

static void on_packet(const stbc_packet* packet, void* context)
{
    (void)context;
    require(packet->len == sizeof payload &&
            memcmp(packet->payload, payload, sizeof payload) == 0);
}

static size_t send(const stbc_code* code, stbc_link link)
{
    stbc_transmitter* tx;
    stbc_transmitter_config config = stbc_transmitter_defaults();
    config.link = link;
    if (stbc_transmitter_create(code, &config, &tx, NULL) != STBC_OK)
        return 0;
    stbc_transmitter_add(tx, link.user, payload, sizeof payload, NULL);
    stbc_transmitter_begin(tx);
    const size_t n = stbc_transmitter_read(tx, (stbc_cf*[]){ air[0], air[1] }, N_SAMPLES);
    stbc_transmitter_destroy(tx);
    return n;
}

/* Sets a run of samples to any float, scales it, or copies it from elsewhere. */
static void damage(const uint8_t* edit, size_t n)
{
    const size_t at = (edit[0] << 8 | edit[1]) % n, from = (edit[4] << 8 | edit[5]) % n;
    stbc_cf* x = air[edit[3] & 1];
    float value;
    memcpy(&value, edit + 4, sizeof value);
    for (size_t i = 0; i < edit[2] * (edit[3] & 8 ? 16u : 1u) && at + i < n; i++)
        x[at + i] = edit[3] & 2   ? x[(from + i) % n]
                    : edit[3] & 4 ? x[at + i] * value
                                  : value;
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const char* const specs[] = { "dustm:tx=2,rate=2",    "ostbc",
                                         "trstbc:block=13",      "perfect",
                                         "cayley:tx=2,mod=2pam", "ppm" };
    if (size < 2)
        return 0;
    stbc_code* code;
    require(stbc_code_create(specs[data[0] % 6], &code, NULL) == STBC_OK);
    stbc_receiver_config config = stbc_receiver_defaults();
    config.link =
        (stbc_link){ 2 + (data[1] & 1), 1 + (data[1] >> 1 & 1), 0, data[1] >> 2 & 1, 2 };
    config.n_rx = 2;
    config.on_packet = on_packet;
    const size_t n = send(code, config.link);
    stbc_receiver* rx;
    if (n && stbc_receiver_create(code, &config, &rx, NULL) == STBC_OK) {
        for (size_t at = 2; at + EDIT <= size; at += EDIT)
            damage(data + at, n);
        const size_t cut = n * (data[1] >> 3) / 31;
        stbc_receiver_execute(rx, (const stbc_cf*[]){ air[0], air[1] }, cut);
        stbc_receiver_execute(rx, (const stbc_cf*[]){ air[0], air[1] }, n);
        stbc_receiver_flush(rx);
        stbc_receiver_destroy(rx);
    }
    stbc_code_destroy(code);
    return 0;
}
