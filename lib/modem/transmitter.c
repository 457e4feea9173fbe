/* The transmitter that all waveforms share: checks, and the packet layer. */
#include "modem/waveform.h"

stbc_transmitter_config stbc_transmitter_defaults(void)
{
    return (stbc_transmitter_config){ .link = { .sps = 2, .users = 1, .fingers = 4 },
                                      .peak = 0.7,
                                      .padding = 16 };
}

static stbc_status build(stbc_transmitter* t,
                         const stbc_code* code,
                         const stbc_transmitter_config* config,
                         stbc_error* error)
{
    STBC_TRY(stbc_check_range("peak", config->peak, 1e-6, 1, error));
    STBC_TRY(stbc_check_range("padding", config->padding, 4, 100000, error));
    STBC_TRY(stbc_waveform_of(code, &config->link, &t->waveform, error));
    t->link = config->link;
    stbc_packer_init(&t->packer, &config->fec, &t->pool);
    STBC_TRY(stbc_pool_check(&t->pool, error));
    return t->waveform->create_sender(t, code, config, error);
}

stbc_status stbc_transmitter_create(const stbc_code* code,
                                    const stbc_transmitter_config* config,
                                    stbc_transmitter** transmitter,
                                    stbc_error* error)
{
    STBC_CREATE(
        transmitter, build(*transmitter, code, config, error), stbc_transmitter_destroy);
}

void stbc_transmitter_destroy(stbc_transmitter* t)
{
    if (t && t->own)
        t->waveform->destroy_sender(t);
    stbc_object_release(t);
}

size_t stbc_transmitter_max_payload(const stbc_transmitter* t) { return t->max_payload; }

double stbc_transmitter_signal_power(const stbc_transmitter* t)
{
    return t->signal_power;
}

size_t stbc_transmitter_burst_len(const stbc_transmitter* t, size_t payload_len)
{
    return t->waveform->burst_len(t, payload_len);
}

stbc_status stbc_transmitter_add(
    stbc_transmitter* t, int user, const uint8_t* payload, size_t len, stbc_error* error)
{
    if (t->link.downlink)
        STBC_TRY(stbc_check_range("user", user, 0, t->link.users - 1, error));
    STBC_TRY(stbc_check_range(
        "the packet's size in bytes", (double)len, 1, (double)t->max_payload, error));
    const stbc_header header = { t->waveform->version,
                                 t->link.downlink ? user : t->link.user,
                                 t->packer.fec.encode != NULL,
                                 len };
    return t->waveform->add(t, header, payload, error);
}

size_t stbc_transmitter_begin(stbc_transmitter* t) { return t->waveform->begin(t); }

size_t stbc_transmitter_read(stbc_transmitter* t, stbc_cf* const* out, size_t max_out)
{
    return t->waveform->read(t, out, max_out);
}
