// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the Error Meter's inputs in step.
#include "burst_aligner.h"

#include "packet_queue.h"
#include "stream_block.h"

#include <cstring>

namespace gr::stbc {
namespace {

// Sent bits that it takes in ahead. Their source feeds the Encoder too, and must go on
// while nothing arrives.
constexpr size_t MOST_AHEAD = 1 << 26;
enum { SENT, GOT, FIRST_ANTENNA };

io_signature::sptr signature(int n_rx, size_t sample_size)
{
    std::vector<int> sizes(FIRST_ANTENNA + n_rx, static_cast<int>(sample_size));
    sizes[SENT] = sizes[GOT] = 1;
    return io_signature::makev(FIRST_ANTENNA + n_rx, FIRST_ANTENNA + n_rx, sizes);
}

class aligner_impl : public burst_aligner, public stream_block
{
public:
    aligner_impl(const stbc::code& code, int n_rx, size_t sample_size, int user)
        : gr::block("stbc_burst_aligner",
                    signature(n_rx, sample_size),
                    signature(n_rx, sample_size)),
          d_code(code),
          d_sample_size(sample_size),
          d_user(user)
    {
    }

    // The inputs come at their own times, so it asks for none, and waits if it could do
    // nothing.
    void forecast(int, gr_vector_int& required) override
    {
        const auto has = [&](int port) {
            const gr::thread::scoped_lock lock(*detail()->input(port)->mutex());
            return detail()->input(port)->items_available() > 0;
        };
        int lacking = 0; // an antenna without samples
        for (int port = FIRST_ANTENNA; port < detail()->ninputs(); port++)
            lacking = has(port) ? lacking : port;
        const bool can_send = d_n_zeros || (has(GOT) && n_held()) ||
                              (has(SENT) && n_held() < MOST_AHEAD) || !lacking;
        std::fill(required.begin(), required.end(), 0);
        if (can_send)
            return;
        // To wait for bits that have ended would end the block, and samples may be yet to
        // come.
        const int awaited = has(GOT) ? SENT : GOT;
        required[detail()->input(awaited)->done() ? lacking : awaited] = 1;
    }

    int general_work(int room,
                     gr_vector_int& n_in,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        take_sent(static_cast<const uint8_t*>(in[SENT]), n_in[SENT]);
        pass_bits(static_cast<const uint8_t*>(in[GOT]), n_in[GOT], out, room);
        pass_samples(
            in, *std::min_element(n_in.begin() + FIRST_ANTENNA, n_in.end()), out, room);
        return WORK_CALLED_PRODUCE;
    }

private:
    struct share { // of a frame
        uint64_t n_bits, number;
    };

    void begin_stream() override
    {
        d_sent.clear();
        d_packets.clear();
        d_position = d_number = d_usual = d_n_zeros = d_n_skipped = 0;
        d_bits_left = d_samples_left = UINT64_MAX;
    }

    // Bits that lie after the position, which may have run ahead of all that came.
    uint64_t n_held() { return std::max(nitems_read(SENT), d_position) - d_position; }

    stream_piece piece_of(int port, size_t n)
    {
        get_tags_in_window(d_tags, port, 0, n);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        return { n, 0, nitems_read(port), &d_tags };
    }

    std::optional<share> share_in(const stream_piece& piece) const
    {
        for (auto [tag, end] = piece.next_tags(); tag != end; ++tag) {
            if (!pmt::eqv(tag->key, key().users) || !pmt::is_tuple(tag->value))
                continue;
            const pmt::pmt_t& users = tag->value;
            const size_t n = pmt::length(users), user = n == 1 ? 0 : d_user;
            const auto count = [&](const char* name) {
                const pmt::pmt_t value =
                    user < n ? entry_of(pmt::tuple_ref(users, user), pmt::mp(name))
                             : nullptr;
                return value ? to_count(value).value_or(0) : 0;
            };
            return share{ count("bits"), count("number") };
        }
        return std::nullopt;
    }

    void take_sent(const uint8_t* bits, size_t n)
    {
        n = std::min<size_t>(n, MOST_AHEAD - std::min<uint64_t>(n_held(), MOST_AHEAD));
        for (const tag_t& tag : *piece_of(SENT, n).tags)
            if (const auto length = burst_length(tag))
                d_packets[tag.offset] = *length;
        d_packets.erase(d_packets.begin(), d_packets.lower_bound(d_position));
        const size_t kept = n_held();
        if (d_sent.size() > 2 * kept)
            d_sent.erase(d_sent.begin(), d_sent.end() - static_cast<ptrdiff_t>(kept));
        d_sent.insert(d_sent.end(), bits, bits + n);
        consume(SENT, static_cast<int>(n));
    }

    // A lost frame was the packet that is tagged there, or else as long as the usual
    // frame. Returns false if its tag may be yet to come.
    bool begin_frame(share frame)
    {
        d_usual = std::max(d_usual, frame.n_bits);
        for (; frame.n_bits; d_number++) {
            if (!n_held())
                return false;
            const auto packet = d_packets.find(d_position);
            const uint64_t length = packet == d_packets.end() ? d_usual : packet->second;
            if (d_number >= frame.number) {
                d_bits_left = std::min(frame.n_bits, length);
                d_number++;
                break;
            }
            d_position += length;
        }
        d_bits_left = frame.n_bits ? d_bits_left : 0;
        d_filling = n_blocks(frame) * d_code.bits_per_block() - d_bits_left;
        return true;
    }

    uint64_t n_blocks(share frame) const
    {
        return (frame.n_bits + d_code.bits_per_block() - 1) / d_code.bits_per_block();
    }

    void pass_bits(const uint8_t* got,
                   size_t n_got,
                   const gr_vector_void_star& out,
                   size_t room)
    {
        stream_piece piece = piece_of(GOT, n_got);
        auto *sent_out = static_cast<uint8_t*>(out[SENT]),
             *got_out = static_cast<uint8_t*>(out[GOT]);
        size_t written = 0;
        for (size_t n; written < room; written += n) {
            if ((n = std::min<uint64_t>(d_n_zeros, room - written))) {
                std::memset(sent_out + written, 0, n);
                std::memset(got_out + written, 0, n);
                d_n_zeros -= n;
                continue;
            }
            if (piece.taken == piece.n)
                break;
            if (const auto frame = share_in(piece); frame && !begin_frame(*frame))
                break;
            if (!d_bits_left) {
                piece.taken += piece.untagged();
                continue;
            }
            n = std::min<uint64_t>(
                { piece.untagged(), room - written, d_bits_left, n_held() });
            if (!n)
                break;
            std::memcpy(sent_out + written, d_sent.data() + d_sent.size() - n_held(), n);
            std::memcpy(got_out + written, got + piece.taken, n);
            piece.taken += n;
            d_position += n;
            d_n_zeros = (d_bits_left -= n) ? 0 : d_filling;
        }
        consume(GOT, static_cast<int>(piece.taken));
        produce(SENT, static_cast<int>(written));
        produce(GOT, static_cast<int>(written));
    }

    void pass_samples(const gr_vector_const_void_star& in,
                      size_t n_in,
                      const gr_vector_void_star& out,
                      size_t room)
    {
        stream_piece piece = piece_of(FIRST_ANTENNA, n_in);
        const size_t reference = d_code.differential() ? d_code.block_len() : 0;
        size_t written = 0;
        while (piece.taken < piece.n && written < room) {
            const auto [first, later] = piece.next_tags();
            const auto frame = share_in(piece);
            if (frame)
                d_samples_left = n_blocks(*frame) * d_code.block_len();
            if (frame || std::any_of(first, later, [](const tag_t& tag) {
                    return pmt::eqv(tag.key, key().restart);
                }))
                d_n_skipped = reference;
            size_t n = piece.untagged();
            if (d_n_skipped) {
                d_n_skipped -= n = std::min<uint64_t>(n, d_n_skipped);
            } else if (d_samples_left) {
                d_samples_left -= n =
                    std::min<uint64_t>({ n, d_samples_left, room - written });
                for (size_t port = FIRST_ANTENNA; port < in.size(); port++)
                    std::memcpy(static_cast<char*>(out[port]) + written * d_sample_size,
                                static_cast<const char*>(in[port]) +
                                    piece.taken * d_sample_size,
                                n * d_sample_size);
                written += n;
            }
            piece.taken += n;
        }
        for (int port = FIRST_ANTENNA; port < static_cast<int>(in.size()); port++) {
            consume(port, static_cast<int>(piece.taken));
            produce(port, static_cast<int>(written));
        }
    }

    const stbc::code d_code;
    const size_t d_sample_size, d_user;
    std::vector<tag_t> d_tags;
    std::vector<uint8_t> d_sent; // the last that came
    std::map<uint64_t, uint64_t>
        d_packets;                         // where they start among those, and their bits
    uint64_t d_position = 0, d_number = 0; // of the next sent bit, and of its frame
    uint64_t d_usual = 0;                  // the most bits in a frame so far
    uint64_t d_bits_left = UINT64_MAX, d_filling = 0, d_n_zeros = 0;
    uint64_t d_samples_left = UINT64_MAX, d_n_skipped = 0;
};

} // namespace

std::shared_ptr<burst_aligner>
burst_aligner::make(const stbc::code& code, int n_rx, size_t sample_size, int user)
{
    return gnuradio::make_block_sptr<aligner_impl>(code, n_rx, sample_size, user);
}

} // namespace gr::stbc
