// The transmitter block.
#include "c_api.h"
#include "streams.h"

#include <gnuradio/stbc/transmitter.h>

#include <deque>
#include <mutex>

namespace gr::stbc {
namespace {

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const stbc::code& code, const stbc_transmitter_config& config)
        : gr::block(
              "stbc_transmitter", ports(0, 0), ports(code.n_tx(), sizeof(gr_complex))),
          d_code(code),
          d_transmitter(create(
              stbc_transmitter_create, stbc_transmitter_destroy, code.get(), &config)),
          d_out(code.n_tx())
    {
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& pdu) {
            const std::lock_guard<std::mutex> lock(d_mutex);
            d_queue.push_back(pdu);
        });
    }

    size_t max_payload() const override
    {
        return stbc_transmitter_max_payload(d_transmitter.get());
    }

    size_t burst_len(size_t payload_len) const override
    {
        return stbc_transmitter_burst_len(d_transmitter.get(), payload_len);
    }

    double signal_power() const override
    {
        return stbc_transmitter_signal_power(d_transmitter.get());
    }

    size_t backlog() override
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        return d_queue.size();
    }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        const size_t room = noutput_items;
        size_t written = 0;
        do {
            point(d_out, output_items, written);
            written +=
                stbc_transmitter_read(d_transmitter.get(), d_out.data(), room - written);
        } while (written < room && begin_burst(nitems_written(0) + written));
        return static_cast<int>(written);
    }

private:
    // The port is asked too: the scheduler may see "done" before the last PDU.
    pmt::pmt_t next_pdu()
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        if (d_queue.empty())
            return delete_head_nowait(key().pdus);
        pmt::pmt_t pdu = std::move(d_queue.front());
        d_queue.pop_front();
        return pdu;
    }

    bool begin_burst(uint64_t offset)
    {
        while (const pmt::pmt_t pdu = next_pdu()) {
            try {
                load(pdu, offset);
                return true;
            } catch (const std::invalid_argument& error) {
                d_logger->error("dropping a PDU: {:s}", error.what());
            }
        }
        return false;
    }

    void load(const pmt::pmt_t& pdu, uint64_t offset)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            throw std::invalid_argument(
                "it is not a pair of metadata and a vector of bytes");
        size_t len = 0;
        const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), len);
        checked(stbc_transmitter_load, d_transmitter.get(), payload, len);
        tag_outputs(*this,
                    offset,
                    key().packet_len,
                    pmt::from_long(static_cast<long>(burst_len(len))));
        for (auto rest = pmt::car(pdu);
             pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest));
             rest = pmt::cdr(rest))
            if (!pmt::eqv(pmt::caar(rest), key().packet_len))
                tag_outputs(*this, offset, pmt::caar(rest), pmt::cdar(rest));
    }

    const stbc::code d_code;
    const handle<stbc_transmitter> d_transmitter;
    std::vector<gr_complex*> d_out;
    std::mutex d_mutex;
    std::deque<pmt::pmt_t> d_queue;
};

} // namespace

transmitter::sptr
transmitter::make(const stbc::code& code, int sps, double peak, int padding)
{
    stbc_transmitter_config config = stbc_transmitter_defaults();
    config.sps = sps;
    config.peak = peak;
    config.padding = padding;
    return gnuradio::make_block_sptr<transmitter_impl>(code, config);
}

} // namespace gr::stbc
