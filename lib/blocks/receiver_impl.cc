// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver block: it puts out a listener's packets as PDUs.
#include "block_recorder.h"
#include "listener_block.h"

namespace gr::stbc {
namespace {

class receiver_impl : public receiver, public listener_block
{
public:
    receiver_impl(const stbc::code& code, const options& settings)
        : gr::block(
              "stbc_receiver", ports(settings.n_rx, sizeof(gr_complex)), ports(0, 0)),
          listener_block(code, settings, callbacks(settings))
    {
        message_port_register_out(key().pdus);
        message_port_register_out(key().symbols);
        message_port_register_out(pmt::mp("soft"));
    }

    stbc_receiver_stats stats() override { return totals(); }
    bool set_code(const stbc::code& code) override { return change_code(code); }

    // Buffers are sized just after this, to twice the multiple. The usual ones hold less
    // than a burst, so its source would stall while one is decoded, and its many
    // wakings would take a tenth of the time.
    bool check_topology(int n_inputs, int n_outputs) override
    {
        set_output_multiple(1 << 15);
        return stream_block::check_topology(n_inputs, n_outputs);
    }

    bool start() override
    {
        set_output_multiple(1);
        return stream_block::start();
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const gr::thread::scoped_lock lock(d_setlock);
        return advance(listen(ninput_items, input_items), 0);
    }

private:
    static stbc_receiver_config callbacks(const options& settings)
    {
        stbc_receiver_config config = stbc_receiver_defaults();
        config.on_packet = [](const stbc_packet* packet, void* context) {
            self<receiver_impl>(context).publish(*packet);
        };
        if (settings.soft != "none")
            config.on_soft = [](const stbc_soft_packet* packet, void* context) {
                self<receiver_impl>(context).publish(*packet);
            };
        config.measures_evm = settings.soft == "bytes";
        if (settings.soft == "samples")
            config.on_blocks = [](const stbc_received_blocks* blocks, void* context) {
                block_recorder& recorder = self<receiver_impl>(context).d_blocks;
                if (!blocks->first)
                    recorder.clear();
                recorder.add(*blocks);
            };
        if (settings.symbols)
            config.on_symbols =
                [](const stbc_cf* symbols, size_t n, int user, void* context) {
                    const pmt::pmt_t meta =
                        pmt::dict_add(pmt::make_dict(), key().user, pmt::from_long(user));
                    self<receiver_impl>(context).message_port_pub(
                        key().symbols, pmt::cons(meta, pmt::init_c32vector(n, symbols)));
                };
        return config;
    }

    // Without a `csi` it has the packet's.
    dictionary metadata(const stbc_packet& packet, const pmt::pmt_t& csi = {}) const
    {
        dictionary meta = placed(packet.position, packet.cfo, packet.ppm, packet.snr_db);
        meta.add(key().user, pmt::from_long(packet.user));
        meta.add(key().delay, packet.delay);
        meta.add(key().csi,
                 csi ? csi : pmt::init_c32vector(packet.n_paths, packet.channel));
        return meta;
    }

    void publish(const stbc_soft_packet& soft)
    {
        using pmt::mp;
        const bool gives_samples = d_settings.soft == "samples";
        dictionary meta =
            metadata(soft.packet, gives_samples ? d_blocks.channels() : pmt::pmt_t());
        meta.add(mp("crc_ok"), pmt::from_bool(soft.passed));
        if (soft.number >= 0)
            meta.add(key().number, pmt::from_long(soft.number));
        pmt::pmt_t data = gives_samples ? d_blocks.samples()
                                        : pmt::init_f32vector(soft.n_llrs, soft.llrs);
        if (gives_samples)
            meta.add(key().noise_var, d_blocks.noise_var);
        if (d_settings.soft == "bytes") {
            meta.add(mp("llrs"), data).add(mp("fec"), mp(stbc_fec_spec(soft.fec)));
            meta.add(mp("noise_db"), soft.noise_db).add(mp("evm_db"), soft.evm_db);
            data = pmt::init_u8vector(soft.packet.len, soft.packet.payload);
        }
        message_port_pub(mp("soft"), pmt::cons(meta.value, data));
    }

    void publish(const stbc_packet& packet)
    {
        const dictionary meta = metadata(packet);
        d_beacon = read_beacon(packet.payload, packet.len);
        message_port_pub(
            key().pdus,
            pmt::cons(meta.value, pmt::init_u8vector(packet.len, packet.payload)));
    }

    block_recorder d_blocks;
};

} // namespace

receiver::sptr receiver::make(const stbc::code& code, const options& settings)
{
    check_antennas("n_rx", settings.n_rx);
    if (settings.threads < 1)
        throw std::invalid_argument("threads=" + std::to_string(settings.threads) +
                                    " is out of range: use 1 to " +
                                    std::to_string(STBC_MAX_THREADS));
    if (settings.budget == 0)
        throw std::invalid_argument(
            "budget=0 is out of range: use a factor above 0, or inf for no limit");
    if (!std::set<std::string>{ "none", "llr", "samples", "bytes" }.count(settings.soft))
        throw std::invalid_argument("soft=" + settings.soft +
                                    " is not allowed: use none, llr, samples or bytes");
    return gnuradio::make_block_sptr<receiver_impl>(code, settings);
}

} // namespace gr::stbc
