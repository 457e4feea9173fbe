// SPDX-License-Identifier: GPL-3.0-or-later
// Reads a virtual USRP's device arguments.
#include "options.h"

#include <uhd/exception.hpp>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <sstream>

namespace gr::stbc::virtual_usrp {
namespace {

std::string choice(const uhd::device_addr_t& args,
                   const std::string& key,
                   const std::vector<std::string>& allowed)
{
    std::string value = args.get(key, allowed[0]), list;
    for (const std::string& each : allowed)
        list += (list.empty() ? "" : ", ") + each;
    if (std::find(allowed.begin(), allowed.end(), value) == allowed.end())
        throw uhd::value_error(key + "=" + value + " is not allowed: use one of " + list);
    return value;
}

double number(const uhd::device_addr_t& args,
              const std::string& key,
              double otherwise,
              double least,
              double most)
{
    if (!args.has_key(key))
        return otherwise;
    std::istringstream text(args[key]);
    text.imbue(std::locale::classic());
    double value = 0;
    if (text >> value && text.eof() && value >= least && value <= most)
        return value;
    std::ostringstream refusal;
    refusal.precision(10);
    refusal << key << "=" << args[key] << " is out of range: use " << least << " to "
            << most;
    throw uhd::value_error(refusal.str());
}

// Commas part the arguments, so slashes part a list.
std::vector<double>
numbers(const uhd::device_addr_t& args, const std::string& key, double least, double most)
{
    std::vector<double> values;
    std::istringstream list(args.get(key, ""));
    for (uhd::device_addr_t one; std::getline(list, one[key], '/');)
        values.push_back(number(one, key, 0, least, most));
    if (values.size() > 64)
        throw uhd::value_error(key + " has more than 64 values");
    return values;
}

std::vector<float> profile_of(const uhd::device_addr_t& args, size_t n_paths)
{
    std::vector<double> powers = numbers(args, "profile", 0, 1e30),
                        gains = numbers(args, "path_gains_db", -200, 200);
    if (!powers.empty() && n_paths)
        throw uhd::value_error("give one kind of multipath: profile or path_delays");
    if (gains.empty())
        gains.resize(n_paths);
    if (gains.size() != n_paths)
        throw uhd::value_error("path_gains_db needs a gain for each of path_delays");
    for (const double gain : gains)
        powers.push_back(std::pow(10, gain / 10));
    return { powers.begin(), powers.end() };
}

// A loop is made of cables, unless it is to fade.
std::string fading_of(const uhd::device_addr_t& args, bool loop)
{
    bool fades = !loop;
    for (const char* key : { "doppler", "delay_spread", "path_delays", "profile" })
        fades |= args.has_key(key);
    if (!fades && !args.has_key("model"))
        return "cable";
    return choice(
        args, "model", { "rayleigh", "rician", "awgn", "cable", "epa", "eva", "etu" });
}

const product& product_of(const uhd::device_addr_t& args)
{
    std::vector<std::string> names;
    for (const auto& each : products())
        names.push_back(each.first);
    return products().at(choice(args, "product", names));
}

size_t
count(const uhd::device_addr_t& args, const char* key, int otherwise, int least, int most)
{
    return static_cast<size_t>(number(args, key, otherwise, least, most));
}

// The runtime folder is in memory, and the user's own.
std::string default_air()
{
    const char* runtime = std::getenv("XDG_RUNTIME_DIR");
    const std::filesystem::path base =
        runtime && *runtime ? runtime : std::filesystem::temp_directory_path();
    return base / ("stbc-air-" + std::to_string(getuid()));
}

void refuse_unknown_keys(const uhd::device_addr_t& args)
{
    const std::string known =
        "type, product, serial, air, boards, master_clock_rate, "
        "ppm, reference, gpsdo, uptime, lock_time, latency, buffer, "
        "num_recv_frames, num_send_frames, loop, model, doppler, loss, "
        "seed, delay_spread, path_delays, path_gains_db, profile, driver, label";
    for (const std::string& key : args.keys())
        if ((" " + known + ",").find(" " + key + ",") == std::string::npos)
            throw uhd::value_error(std::string("a virtual USRP has no argument ")
                                       .append(key)
                                       .append(": use " + known));
}

} // namespace

options::options(const uhd::device_addr_t& args)
    : model(&product_of(args)),
      serial(args.get("serial", "")),
      air(args.get("air", default_air())),
      boards(static_cast<int>(number(args, "boards", 1, 1, model->mimo_cable ? 8 : 1))),
      master_clock(number(
          args, "master_clock_rate", 0, model->clocks.start(), model->clocks.stop())),
      ppm(number(args, "ppm", NAN, -1000, 1000)),
      reference(choice(args, "reference", { "yes", "no" }) == "yes"),
      lock_time(number(args, "lock_time", 0.005, 0, 1e6)),
      latency(number(args, "latency", 2e-4, 0, 1e3)),
      uptime(number(args, "uptime", model->uptime, 0, 1e8)),
      gpsdo(model->rfnoc ? choice(args, "gpsdo", { "locked", "searching" })
                         : choice(args, "gpsdo", { "none", "locked", "searching" })),
      loop(choice(args, "loop", { "no", "yes" }) == "yes"),
      fading(fading_of(args, loop)),
      doppler_hz(number(
          args, "doppler", 0, 0, fading == "awgn" || fading == "cable" ? 0 : 1000)),
      loss_db(number(args, "loss", 30, 0, 200)),
      seed(static_cast<uint64_t>(number(args, "seed", 0, 0, 1e15))),
      delay_spread(number(args, "delay_spread", 0, 0, 100)),
      path_delays(numbers(args, "path_delays", 0, 2048)),
      profile(profile_of(args, path_delays.size())),
      d_buffer(count(args, "buffer", 0, 4096, MAX_BUFFER)),
      d_frames{ count(args, "num_recv_frames", model->usb_frames, 4, 2048),
                count(args, "num_send_frames", model->usb_frames, 4, 2048) }
{
    refuse_unknown_keys(args);
    const auto plain = [](unsigned char c) { return std::isalnum(c); };
    if (serial.size() > 32 || !std::all_of(serial.begin(), serial.end(), plain))
        throw uhd::value_error("serial=" + serial + ": use up to 32 letters and digits");
    if (fading[0] != 'r' && (delay_spread > 0 || !profile.empty()))
        throw uhd::value_error("model=" + fading +
                               " takes no other multipath: use rayleigh or rician");
    if (fading == "cable")
        return;
    stbc_channel_config config = stbc_channel_defaults();
    describe_air(1e6, config);
    stbc_channel* channel = nullptr;
    if (stbc_error error; stbc_channel_create(&config, &channel, &error) != STBC_OK)
        throw uhd::value_error(error.message);
    stbc_channel_destroy(channel);
}

void options::describe_air(double rate, stbc_channel_config& config) const
{
    config.model = fading.c_str();
    config.doppler = doppler_hz / rate;
    config.sample_rate = rate;
    config.delay_spread = delay_spread;
    config.path_delays = path_delays.empty() ? nullptr : path_delays.data();
    config.profile = profile.empty() ? nullptr : profile.data();
    config.n_taps = std::max(static_cast<int>(profile.size()), 1);
}

size_t options::buffer(direction way, size_t n_channels) const
{
    if (d_buffer)
        return d_buffer;
    return model->usb_frames ? d_frames[way] / n_channels * model->packet : 32768;
}

} // namespace gr::stbc::virtual_usrp
