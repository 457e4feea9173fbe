// SPDX-License-Identifier: GPL-3.0-or-later
// The module that libuhd loads. It answers only to type=virtual, and only then loads the
// library beside it that holds the device.
#include <climits>
#include <cstdlib>
#include <dlfcn.h>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>
#include <uhd/version.hpp>

namespace {

template <typename Function>
Function* entry(const char* name)
{
    static const char here = 0;
    Dl_info self;
    dladdr(&here, &self);
    const std::string own = self.dli_fname;
    const std::string path = own.substr(0, own.rfind('/') + 1) + STBC_DEVICE_LIBRARY;
    void* library = dlopen(path.c_str(), RTLD_NOW);
    void* found = library ? dlsym(library, name) : nullptr;
    if (!found)
        throw uhd::os_error(dlerror());
    return reinterpret_cast<Function*>(found);
}

// From version 4.10, UHD reads the serial of the hint and of each answer as a hexadecimal
// int, and drops the answer in silence if that fails.
bool is_hexadecimal(const std::string& serial)
{
    char* end = nullptr;
    const long long number = std::strtoll(serial.c_str(), &end, 16);
    return end != serial.c_str() && number <= INT_MAX;
}

// UHD takes equal answers for one device, and adds the hint's other keys when it opens
// it. Like a real device, one that another program has open does not answer.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "virtual" ||
        entry<bool(const uhd::device_addr_t&)>("stbc_is_virtual_usrp_taken")(hint))
        return {};
    uhd::device_addr_t found("type=virtual,product=b210");
    for (const char* key : { "product", "serial", "air" })
        if (hint.has_key(key))
            found[key] = hint[key];
    if (UHD_VERSION >= 4100000 && found.has_key("serial") &&
        !is_hexadecimal(found["serial"]))
        UHD_LOG_ERROR("VIRTUAL",
                      "serial=" << found["serial"]
                                << ": this version of UHD finds only hexadecimal "
                                   "serial numbers, up to 7FFFFFFF.");
    return { found };
}

uhd::device::sptr make(const uhd::device_addr_t& args)
{
    uhd::device::sptr device;
    entry<void(const uhd::device_addr_t&, uhd::device::sptr&)>("stbc_open_virtual_usrp")(
        args, device);
    return device;
}

[[gnu::constructor]] void offer()
{
    uhd::device::register_device(find, make, uhd::device::USRP);
}

} // namespace
