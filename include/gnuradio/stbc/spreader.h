// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of the multi-user downlink.
#ifndef INCLUDED_GR_STBC_SPREADER_H
#define INCLUDED_GR_STBC_SPREADER_H

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

/*!
 * \brief users * n_tx streams in, user by user; n_tx streams out, `users` times as long.
 *
 * Users' codes may differ in all but their antennas and block length.
 */
class GR_STBC_API spreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<spreader>;

    //! \param kind "hadamard", "dft", or "auto" for Hadamard where it exists
    //! \param levels each user's in dB, by which they share the same total power
    static sptr make(const stbc::code& code,
                     int users = 2,
                     const std::string& kind = "auto",
                     const std::vector<double>& levels = {});
};

//! n_rx streams in; the same antennas out, with one user's blocks alone.
class GR_STBC_API despreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<despreader>;

    /*!
     * \param user counted from 0
     * \param alpha how much of the next user leaks in
     */
    static sptr make(const stbc::code& code,
                     int users = 2,
                     int user = 0,
                     int n_rx = 1,
                     const std::string& kind = "auto",
                     double alpha = 0);

    virtual void set_alpha(double alpha) = 0;
};

} // namespace gr::stbc

#endif
