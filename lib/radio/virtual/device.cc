// SPDX-License-Identifier: GPL-3.0-or-later
// A virtual USRP as libuhd sees it.
#include "streams.h"
#include "tree.h"

#include <uhd/device.hpp>

namespace gr::stbc::virtual_usrp {
namespace {

class device : public uhd::device
{
public:
    explicit device(const options& given) : d_hardware(std::make_shared<hardware>(given))
    {
        _type = USRP;
        _tree = make_tree(d_hardware);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_rx_stream(d_hardware, args);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        auto made = make_tx_stream(d_hardware, args);
        const std::lock_guard<std::mutex> lock(d_mutex);
        d_sender = made;
        return made;
    }

    bool recv_async_msg(uhd::async_metadata_t& message, double timeout) override
    {
        std::unique_lock<std::mutex> lock(d_mutex);
        const auto sender = d_sender.lock();
        lock.unlock();
        if (!sender)
            sleep_until(air_time() + timeout);
        return sender && sender->recv_async_msg(message, timeout);
    }

private:
    const std::shared_ptr<hardware> d_hardware;
    std::mutex d_mutex;
    std::weak_ptr<uhd::tx_streamer> d_sender;
};

} // namespace
} // namespace gr::stbc::virtual_usrp

// What finder.cc looks up.
extern "C" [[gnu::visibility("default")]] bool
stbc_is_virtual_usrp_taken(const uhd::device_addr_t& args)
{
    using namespace gr::stbc::virtual_usrp;
    try {
        return presence::is_taken(options(args));
    } catch (const std::exception&) {
        return false; // opening it says what is wrong, where a search would not
    }
}

extern "C" [[gnu::visibility("default")]] void
stbc_open_virtual_usrp(const uhd::device_addr_t& args, uhd::device::sptr& opened)
{
    using namespace gr::stbc::virtual_usrp;
    opened = std::make_shared<device>(options(args));
}
