// SPDX-License-Identifier: GPL-3.0-or-later
// The MIMO channel block.
#ifndef INCLUDED_GR_STBC_CHANNEL_H
#define INCLUDED_GR_STBC_CHANNEL_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/api.h>
#include <stbc/channel.h>

#include <optional>

namespace gr::stbc {

/*!
 * \brief n_tx streams in, n_rx streams out, through fading, offsets and noise.
 *
 * With hold = 0, block fading draws a new fade at each packet_len tag. With AUTO_HOLD it
 * does so too, and a stream without such tags fades by itself. Tags keep their place in
 * the signal, whatever the delay and clock offset. An input that has ended counts as
 * zeros until all have.
 */
class GR_STBC_API channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel>;

    static constexpr int64_t AUTO_HOLD = -1;

    /*!
     * \param config start from stbc_channel_defaults(). With a signal_power of 0, that
     * and sps come from the sender's tags on the first input.
     *
     * \param tag_csi whether to tag the true channel and noise as csi and noise_var. By
     * default it does so for an Encoder of a coherent code.
     *
     * \param csi_interval symbols between those tags while the channel drifts
     */
    static sptr make(const stbc_channel_config& config,
                     std::optional<bool> tag_csi = std::nullopt,
                     int csi_interval = STBC_CHANNEL_CSI_INTERVAL);

    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_doppler(double doppler) = 0;
    virtual void set_cfo(double cfo) = 0;
    //! Per output sample.
    virtual double noise_var() = 0;
};

} // namespace gr::stbc

#endif
