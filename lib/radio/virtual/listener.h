// SPDX-License-Identifier: GPL-3.0-or-later
// What one board's antennas receive: every trace in the air, each through a channel of
// libstbc's, and the board's own gain, noise, DC spike and filters.
#pragma once

#include "hardware.h"

#include "blocks/c_api.h"

#include <stbc/cic.h>

#include <map>

namespace gr::stbc::virtual_usrp {

// A channel's resampler and the filters at both ends look this many samples ahead at
// most, so the air must be known that far past what is asked for.
enum { LOOK_AHEAD = 64 + 2 * STBC_CIC_MARGIN };

class listener
{
public:
    // Its first sample is that of air time `start`.
    listener(const hardware& device, const port& own, double start);
    ~listener();

    double next_time() const
    {
        return time_of(std::max<uint64_t>(d_n_samples, MARGINS) - MARGIN);
    }
    // Whether it can go on with these settings, or must be made anew.
    bool suits(const port& own) const;
    // The next n samples, at most a packet, of each chain. 1 is full scale.
    const std::vector<std::vector<stbc_cf>>& hear(const port& own, size_t n);

private:
    enum { MARGIN = STBC_CIC_MARGIN, MARGINS = 2 * MARGIN };
    class path;
    double time_of(uint64_t sample) const;
    void look_around();
    void receive(const port& own, size_t n, size_t at);

    const hardware& d_device;
    const port d_port;
    const stbc_cic_filter d_droop;
    // These are of the samples before the filter, which begin a margin early.
    const double d_start;
    uint64_t d_n_samples = 0;
    double d_next_look = 0;
    std::map<std::filesystem::path, std::unique_ptr<path>> d_paths; // null once silent
    std::vector<handle<stbc_channel>> d_noise;                      // of each chain
    std::vector<std::vector<stbc_cf>> d_unfiltered, d_heard, d_scratch;
    std::vector<stbc_cf> d_spike;
};

} // namespace gr::stbc::virtual_usrp
