// SPDX-License-Identifier: GPL-3.0-or-later
// Gathers PDUs into a transmitter's next burst.
#include "burst_builder.h"

#include "code_change.h"

namespace gr::stbc {
namespace {

pmt::pmt_t entry(const pmt::pmt_t& pdu, const pmt::pmt_t& name)
{
    return pmt::is_pair(pdu) ? entry_of(pmt::car(pdu), name) : pmt::pmt_t();
}

} // namespace

burst_builder::burst_builder(const stbc::code& code,
                             const transmitter::options& settings,
                             bool takes_frames,
                             gr::logger& log)
    : d_settings(settings),
      d_takes_frames(takes_frames),
      d_log(log),
      d_core(prepare(settings.codes.empty() ? std::vector{ code } : settings.codes,
                     !settings.codes.empty())),
      d_newest(d_core)
{
}

std::shared_ptr<burst_builder::core> burst_builder::prepare(
    const std::vector<stbc::code>& codes, bool each, const std::string& fec) const
{
    const stbc_link& link = d_settings.link;
    if (each && (!link.downlink || static_cast<int>(codes.size()) != link.users))
        throw std::invalid_argument("several codes need a downlink with as many users");
    std::vector<const stbc_code*> own;
    own.reserve(codes.size());
    for (const auto& code : codes)
        own.push_back(code.get());
    stbc_transmitter_config config = stbc_transmitter_defaults();
    config.link = link;
    config.waveform = c_text(d_settings.waveform);
    config.fec_spec = c_text(fec.empty() ? d_settings.fec : fec);
    config.conv = d_fec.hooks();
    config.peak = d_settings.peak;
    config.padding = d_settings.padding;
    config.codes = each ? own.data() : nullptr;
    config.levels = levels_of(d_settings.levels, link.users);
    return std::make_shared<core>(core{
        codes,
        create(stbc_transmitter_create, stbc_transmitter_destroy, own[0], &config) });
}

void burst_builder::change_to(std::shared_ptr<core> next)
{
    d_newest = pmt::equal(code_tag(next->codes), code_tag(d_core->codes))
                   ? d_core
                   : std::move(next);
}

size_t burst_builder::longest_payload(size_t samples) const
{
    const stbc_transmitter* modem = d_newest->modem.get();
    size_t len = 0;
    for (size_t step = STBC_MAX_PAYLOAD; samples && step; step /= 2)
        len += stbc_transmitter_burst_len(modem, len + step) <= samples ? step : 0;
    return std::min(len ? len : SIZE_MAX, stbc_transmitter_max_payload(modem));
}

long burst_builder::user_of(const pmt::pmt_t& pdu) const
{
    const pmt::pmt_t user = entry(pdu, key().user);
    if (!d_settings.link.downlink || !user)
        return 0;
    return pmt::is_integer(user) ? std::clamp(pmt::to_long(user), -1L, 99L) : -1;
}

// The first PDU of a burst sets its code and its gain.
void burst_builder::choose_core(const pmt::pmt_t& pdu)
{
    constexpr size_t most_kept = 32;
    std::shared_ptr<core> next = d_newest;
    if (const pmt::pmt_t spec = entry(pdu, key().burst_code)) {
        if (d_takes_frames)
            throw std::invalid_argument(
                "a frame is encoded already, so it takes no stbc_burst_code");
        if (!pmt::is_symbol(spec))
            throw std::invalid_argument("its stbc_burst_code is not a spec");
        const pmt::pmt_t own = entry(pdu, pmt::mp("stbc_fec"));
        const std::string fec = own && pmt::is_symbol(own) ? pmt::symbol_to_string(own)
                                                           : "",
                          text = pmt::symbol_to_string(spec) + " " + fec;
        if (!d_named.count(text)) {
            const stbc::code named(pmt::symbol_to_string(spec));
            if (named.n_tx() > d_newest->codes[0].n_tx())
                throw std::invalid_argument(
                    "its stbc_burst_code has more antennas than the block has ports");
            if (d_named.size() == most_kept)
                d_named.erase(d_named.begin());
            d_named.emplace(text, prepare({ named }, false, fec));
        }
        next = d_named.at(text);
    }
    const pmt::pmt_t gain = entry(pdu, key().gain_db);
    if (gain && !pmt::is_real(gain) && !pmt::is_integer(gain))
        throw std::invalid_argument("its stbc_gain_db is not a number");
    checked(
        stbc_transmitter_set_gain, next->modem.get(), gain ? pmt::to_double(gain) : 0.0);
    d_changed |= next != d_core;
    d_core = next;
}

void burst_builder::add_packet(const pmt::pmt_t& pdu, int user)
{
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
        throw std::invalid_argument("it is not a pair of metadata and a vector of bytes");
    size_t len = 0;
    const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), len);
    const pmt::pmt_t number = entry(pdu, key().number);
    if (!number) {
        checked(stbc_transmitter_add, modem(), user, payload, len);
        return;
    }
    if (!pmt::is_integer(number))
        throw std::invalid_argument("its stbc_number is not a whole number");
    const int last_bits = static_cast<int>(pmt::to_long(number) & 255);
    checked(stbc_transmitter_add_numbered, modem(), user, payload, len, last_bits);
}

void burst_builder::add_frame(const pmt::pmt_t& pdu, int user)
{
    size_t n_bytes = 0;
    const auto* samples =
        static_cast<const char*>(pmt::uniform_vector_elements(pmt::cdr(pdu), n_bytes));
    const size_t n_tx = d_core->codes[0].n_tx();
    const void* rows[STBC_MAX_ANTENNAS];
    for (size_t tx = 0; tx < n_tx; tx++)
        rows[tx] = samples + tx * (n_bytes / n_tx);
    const stbc_frame frame = { user,
                               rows,
                               pmt::to_uint64(entry(pdu, key().bits)),
                               static_cast<int>(pmt::to_long(entry(pdu, key().number)) &
                                                255) };
    checked(stbc_transmitter_add_frame, modem(), &frame);
}

bool burst_builder::take(const pmt::pmt_t& pdu)
{
    const long user = user_of(pdu);
    for (const auto& other : d_gathered)
        if (user_of(other) == user)
            return false;
    try {
        if (is_empty())
            choose_core(pdu);
        if (d_takes_frames && entry(pdu, key().number))
            add_frame(pdu, static_cast<int>(user));
        else
            add_packet(pdu, static_cast<int>(user));
        d_gathered.push_back(pdu);
    } catch (const std::invalid_argument& error) {
        dropped++;
        d_log.error("dropping a PDU: {:s}", error.what());
    }
    return true;
}

bool burst_builder::awaits_more() const
{
    return bool(entry(d_gathered.back(), key().more));
}

size_t burst_builder::discard() { return std::exchange(d_gathered, {}).size(); }

burst_builder::burst burst_builder::begin()
{
    const pmt::pmt_t metadata = pmt::car(d_gathered.front());
    d_gathered.clear();
    return { stbc_transmitter_begin(modem()), metadata, std::exchange(d_changed, false) };
}

void burst_builder::restart()
{
    if (!is_empty())
        return;
    stbc_transmitter_begin(modem());
    d_core = d_newest;
}

} // namespace gr::stbc
