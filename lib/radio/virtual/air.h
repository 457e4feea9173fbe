// SPDX-License-Identifier: GPL-3.0-or-later
// The air that virtual devices share: a folder. Each device holds a file there, and each
// board that sends has a trace, a mapped file with what it radiates and when.
#pragma once

#include "options.h"

#include <atomic>
#include <complex>
#include <filesystem>
#include <memory>

namespace gr::stbc::virtual_usrp {

using wire_sample = std::complex<int16_t>;
constexpr float FULL_SCALE = 32767;
enum { MAX_CHAINS = 2 };

// An open file. Its locks end with it, however the process ends.
class open_file
{
public:
    open_file(const std::filesystem::path& path, int flags);
    ~open_file();
    open_file(const open_file&) = delete;
    open_file& operator=(const open_file&) = delete;

    int descriptor() const { return d_descriptor; }
    bool lock(int operation) const;
    bool deleted() const;

private:
    const int d_descriptor;
};

// A device's place in the air. The last device to leave empties the folder.
class presence
{
public:
    explicit presence(const options& given);
    ~presence();

    // Whether another program has the device open.
    static bool is_taken(const options& given);

    const std::filesystem::path& folder() const { return d_folder; }
    const std::string& serial() const { return d_serial; }
    // Deleting the device's file pulls its plug.
    bool unplugged() const { return d_plug->deleted(); }
    std::vector<std::filesystem::path> traces() const;

private:
    bool claim(const std::string& serial);
    void sweep(bool all) const;

    const std::filesystem::path d_folder;
    std::unique_ptr<open_file> d_folder_lock, d_plug;
    std::string d_serial;
};

// Samples that leave the antennas one after another. Figures are true, not nominal.
struct stretch {
    double start, rate, carrier;
    std::array<float, MAX_CHAINS> amplitudes; // of full scale; 1 is 0 dBm
    uint64_t first, n;                        // samples of the trace
    int interpolation, half_bands;            // of the sender's filters

    double end() const { return start + static_cast<double>(n) / rate; }
};

// One process appends, and any number read. The oldest entries are overwritten.
class trace
{
public:
    trace(const presence& air, const std::string& board, int n_chains, size_t buffer);
    explicit trace(const std::filesystem::path& path);
    ~trace();

    // Fills in what.first.
    void append(stretch what, const wire_sample* const* samples);
    // Nothing is radiated from this air time on.
    void cut(double time);

    std::string board() const;
    int n_chains() const;
    double cut_time() const;
    bool abandoned() const;
    // Stretches are numbered from 0, and those from oldest() to count() can be read.
    uint64_t count() const;
    uint64_t oldest() const;
    stretch at(uint64_t number) const;
    // Part of a stretch, before the sender's filters and amplifier; zeros if it has been
    // overwritten.
    void read(const stretch& what,
              int chain,
              uint64_t skip,
              size_t n,
              std::complex<float>* out) const;

private:
    struct header;
    void map(int protection);
    wire_sample* ring(int chain) const;

    std::unique_ptr<open_file> d_file;
    size_t d_size = 0;
    header* d_header = nullptr;
};

} // namespace gr::stbc::virtual_usrp
