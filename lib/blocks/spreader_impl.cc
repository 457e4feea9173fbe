// SPDX-License-Identifier: GPL-3.0-or-later
// The spreader and despreader blocks.
#include "c_api.h"
#include "code_change.h"
#include "framed_block.h"

#include <gnuradio/stbc/spreader.h>

#include <array>

namespace gr::stbc {
namespace {

using spreading = handle<stbc_spreading>;

class spreader_impl : public spreader, public framed_block
{
public:
    spreader_impl(spreading core, int users, int n_tx, size_t block_len)
        : gr::block("stbc_spreader",
                    ports(users * n_tx, sizeof(gr_complex)),
                    ports(n_tx, sizeof(gr_complex))),
          framed_block({ block_len, users * block_len, 0, true }),
          d_spreading(std::move(core)),
          d_users(users),
          d_n_tx(n_tx)
    {
        d_senders.emplace(users * n_tx);
        d_senders->set_all(true);
    }

private:
    size_t process(const void* const* in, size_t n_frames, void* const* out) override
    {
        for (int tx = 0; tx < d_n_tx; tx++) {
            std::array<const gr_complex*, STBC_MAX_DOWNLINK_USERS> users{};
            for (int user = 0; user < d_users; user++)
                users[user] = static_cast<const gr_complex*>(in[user * d_n_tx + tx]);
            stbc_spread(d_spreading.get(),
                        users.data(),
                        n_frames,
                        static_cast<gr_complex*>(out[tx]));
        }
        return n_frames;
    }

    // A change of code is one user's, and its tag would reach every user's decoder.
    bool observe(tag_t& tag) override { return !changes_code(tag); }

    const spreading d_spreading;
    const int d_users, d_n_tx;
};

class despreader_impl : public despreader, public framed_block
{
public:
    despreader_impl(spreading core, const stbc::code& code, int users, int user, int n_rx)
        : gr::block("stbc_despreader",
                    ports(n_rx, sizeof(gr_complex)),
                    ports(n_rx, sizeof(gr_complex))),
          framed_block({ static_cast<size_t>(users) * code.block_len(),
                         static_cast<size_t>(code.block_len()),
                         0,
                         false }),
          d_spreading(std::move(core)),
          d_n_tx(code.n_tx()),
          d_user(user),
          d_n_rx(n_rx)
    {
    }

    void set_alpha(double alpha) override
    {
        checked(stbc_despread, d_spreading.get(), d_user, alpha, nullptr, 0, nullptr);
        const gr::thread::scoped_lock lock(d_setlock);
        d_alpha = alpha;
    }

private:
    size_t process(const void* const* in, size_t n_frames, void* const* out) override
    {
        for (int rx = 0; rx < d_n_rx; rx++)
            checked(stbc_despread,
                    d_spreading.get(),
                    d_user,
                    d_alpha,
                    static_cast<const gr_complex*>(in[rx]),
                    n_frames,
                    static_cast<gr_complex*>(out[rx]));
        return n_frames;
    }

    // Where the users' packets differ, only this user's are passed on.
    data_limit limit_of(size_t port, tag_range tags, bool starts_burst) override
    {
        const user_data data(tags, d_user, 0, d_n_tx);
        data_limit limit;
        limit.starts_packet = starts_burst && !data.is_by_sender;
        if (port || !data.is_by_sender)
            return limit;
        if (data.packet_len)
            tag_next(key().packet_len,
                     pmt::from_long(static_cast<long>(*data.packet_len)));
        if (data.n_bits)
            tag_next(key().bits, bits_value(*data.n_bits));
        return limit;
    }

    // The codes that open the stream are those of all users.
    bool observe(tag_t& tag) override
    {
        return !pmt::eqv(tag.key, key().sender) && !pmt::eqv(tag.key, key().code);
    }

    const spreading d_spreading;
    const int d_n_tx, d_user, d_n_rx;
    double d_alpha = 0;
};

spreading make_spreading(const stbc::code& code, int users, const std::string& kind)
{
    return create(
        stbc_spreading_create, stbc_spreading_destroy, code.get(), users, c_text(kind));
}

} // namespace

spreader::sptr spreader::make(const stbc::code& code,
                              int users,
                              const std::string& kind,
                              const std::vector<double>& levels)
{
    spreading core = make_spreading(code, users, kind);
    checked(stbc_spreading_set_levels, core.get(), levels_of(levels, users));
    return gnuradio::make_block_sptr<spreader_impl>(
        std::move(core), users, code.n_tx(), code.block_len());
}

despreader::sptr despreader::make(const stbc::code& code,
                                  int users,
                                  int user,
                                  int n_rx,
                                  const std::string& kind,
                                  double alpha)
{
    check_antennas("n_rx", n_rx);
    sptr block = gnuradio::make_block_sptr<despreader_impl>(
        make_spreading(code, users, kind), code, users, user, n_rx);
    block->set_alpha(alpha);
    return block;
}

} // namespace gr::stbc
