// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a gr-uhd block on the buffers of another, and catches what it throws.
#include "guard.h"

namespace gr::stbc {

guard::guard(const std::string& name, const std::shared_ptr<gr::uhd::usrp_block>& usrp)
    : gr::sync_block(name, usrp->input_signature(), usrp->output_signature()),
      d_usrp(usrp)
{
}

std::string guard::fault()
{
    const std::lock_guard<std::mutex> lock(d_mutex);
    return d_fault;
}

int guard::clock_ratio()
{
    return static_cast<int>(
        std::lround(d_usrp->get_clock_rate(0) / d_usrp->get_samp_rate()));
}

bool guard::attempt(const std::function<void()>& action)
{
    try {
        if (fault().empty())
            action();
    } catch (const std::exception& error) {
        const std::lock_guard<std::mutex> lock(d_mutex);
        if (d_fault.empty()) {
            d_fault = error.what();
            d_logger->error("the radio has failed: {:s}", d_fault);
        }
    }
    return fault().empty();
}

bool guard::start()
{
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        d_fault.clear();
    }
    d_usrp->set_detail(detail());
    attempt([this] { begin(); });
    return true;
}

int guard::work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out)
{
    int done = WORK_DONE;
    attempt([&] { done = stream(n, in, out); });
    return done;
}

bool guard::stop()
{
    end();
    if (!attempt([this] { halt(); })) {
        try {
            halt(); // it may still be able to hear this
        } catch (const std::exception& error) {
            d_logger->debug("it cannot be stopped either: {:s}", error.what());
        }
    }
    d_usrp->set_detail(nullptr);
    return true;
}

} // namespace gr::stbc
