// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the Error Meter's inputs in step behind a Deframer, where bursts may be lost.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>

namespace gr::stbc {

// Sent bits, decoded bits and n_rx antennas in, and the same out, without tags. If the
// decoded bits have a Deframer's tags, it leaves out the sent bits of lost frames, the
// reference blocks and what is not this user's, and fills each frame's last block with
// zeros. Otherwise it changes nothing.
class GR_STBC_API burst_aligner : virtual public gr::block
{
public:
    static std::shared_ptr<burst_aligner>
    make(const stbc::code& code, int n_rx, size_t sample_size, int user);
};

} // namespace gr::stbc
