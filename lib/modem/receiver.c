/* The receiver that all waveforms share: the window on the stream, and the counts. */
#include "modem/waveform.h"

stbc_receiver_config stbc_receiver_defaults(void)
{
    return (stbc_receiver_config){ .link = stbc_transmitter_defaults().link, .n_rx = 1 };
}

static stbc_status build(stbc_receiver* r,
                         const stbc_code* code,
                         const stbc_receiver_config* config,
                         stbc_error* error)
{
    r->config = *config;
    STBC_TRY(stbc_check_range("n_rx", config->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_waveform_of(code, &config->link, &r->waveform, error));
    stbc_packer_init(&r->packer, &config->fec, &r->pool);
    STBC_TRY(stbc_pool_check(&r->pool, error));
    STBC_TRY(r->waveform->create_hearer(r, code, error));
    r->inserted = r->window.end;
    return stbc_pool_check(&r->pool, error);
}

stbc_status stbc_receiver_create(const stbc_code* code,
                                 const stbc_receiver_config* config,
                                 stbc_receiver** receiver,
                                 stbc_error* error)
{
    STBC_CREATE(receiver, build(*receiver, code, config, error), stbc_receiver_destroy);
}

void stbc_receiver_destroy(stbc_receiver* r)
{
    if (r && r->own)
        r->waveform->destroy_hearer(r);
    stbc_object_release(r);
}

const stbc_receiver_stats* stbc_receiver_get_stats(const stbc_receiver* r)
{
    return &r->stats;
}

const char* stbc_receiver_warning(const stbc_receiver* r) { return r->warning; }

bool stbc_receiver_busy(const stbc_receiver* r) { return r->busy; }

stbc_header_verdict stbc_receiver_header(stbc_receiver* r,
                                         const float* llrs,
                                         int sender,
                                         const size_t* max_payload,
                                         stbc_header* h)
{
    const stbc_link* link = &r->config.link;
    if (!stbc_header_read(&r->packer, llrs, h))
        return STBC_HEADER_BAD;
    if (h->version != r->waveform->version || h->fec > (r->packer.fec.decode != NULL)) {
        r->stats.unknown_formats++;
        r->stats.unknown_version = h->version;
        return STBC_HEADER_UNKNOWN;
    }
    if (h->user != (link->downlink ? link->user : sender) || !h->len ||
        h->len > max_payload[h->fec])
        return STBC_HEADER_BAD;
    r->stats.users_heard |= 1u << h->user;
    return STBC_HEADER_GOOD;
}

static void take(stbc_receiver* r, const stbc_cf* const* in, size_t at, size_t n)
{
    stbc_window_append(&r->window, in, at, n, r->searched - r->lookback);
    r->waveform->advance(r);
}

void stbc_receiver_execute(stbc_receiver* r, const stbc_cf* const* in, size_t n)
{
    for (size_t done = 0; done < n; done += STBC_INTAKE)
        take(r, in, done, STBC_MIN(STBC_INTAKE, n - done));
}

void stbc_receiver_flush(stbc_receiver* r)
{
    const int64_t end = r->window.end;
    r->flushing = true;
    while (r->busy || r->searched < end + r->lookback)
        take(r, NULL, 0, STBC_INTAKE);
    r->flushing = false;
    r->inserted += r->window.end - end;
    r->window.real_from = r->window.end;
}

void stbc_receiver_gap(stbc_receiver* r)
{
    r->stats.gaps++;
    stbc_receiver_flush(r);
}
