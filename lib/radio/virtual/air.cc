// SPDX-License-Identifier: GPL-3.0-or-later
// The folder that is the air, and the files in it.
#include "air.h"

#include "timekeeper.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <uhd/exception.hpp>
#include <unistd.h>
#include <volk/volk.h>

#include <cstring>
#include <mutex>
#include <set>

namespace gr::stbc::virtual_usrp {
namespace fs = std::filesystem;
namespace {

const char* const PLUG = ".usrp";
const char* const TRACE = ".stbc-trace";
const char* const UNFINISHED = ".stbc-new";
enum : uint64_t { LAYOUT = 0x7374626302, MAX_STRETCHES = 1 << 16 };

// The plugs that this program holds
std::mutex own_mutex;
std::set<fs::path>& own_plugs()
{
    static auto* const held = new std::set<fs::path>; // a device may outlive the statics
    return *held;
}

[[noreturn]] void fail(const fs::path& path, int error)
{
    throw uhd::os_error(path.string() + ": " + std::strerror(error));
}

struct stat status_of(const open_file& file)
{
    struct stat status = {};
    fstat(file.descriptor(), &status);
    return status;
}

std::vector<fs::path> files_in(const fs::path& folder, const char* extension)
{
    std::vector<fs::path> found;
    std::error_code gone;
    for (const auto& entry : fs::directory_iterator(folder, gone))
        if (entry.path().extension() == extension)
            found.push_back(entry.path());
    return found;
}

} // namespace

open_file::open_file(const fs::path& path, int flags)
    : d_descriptor(open(path.c_str(), flags | O_CLOEXEC, 0600))
{
    if (d_descriptor < 0)
        fail(path, errno);
}

open_file::~open_file() { close(d_descriptor); }

bool open_file::lock(int operation) const { return flock(d_descriptor, operation) == 0; }

bool open_file::deleted() const { return status_of(*this).st_nlink == 0; }

presence::presence(const options& given) : d_folder(fs::absolute(given.air))
{
    if (mkdir(d_folder.c_str(), 0700) != 0 && errno != EEXIST)
        fail(d_folder, errno);
    d_folder_lock = std::make_unique<open_file>(d_folder, O_RDONLY | O_DIRECTORY);
    if (status_of(*d_folder_lock).st_uid != getuid())
        throw uhd::os_error(d_folder.string() + " is another user's: give air=FOLDER");
    d_folder_lock->lock(LOCK_SH);
    sweep(false);
    if (!given.serial.empty() && !claim(given.serial))
        throw uhd::runtime_error("the virtual USRP " + given.serial + " is in use");
    for (int number = 0; d_serial.empty(); number++)
        claim("V" + std::to_string(number));
    const std::lock_guard<std::mutex> lock(own_mutex);
    own_plugs().insert(d_folder / (d_serial + PLUG));
}

bool presence::is_taken(const options& given)
{
    const fs::path plug = fs::absolute(given.air) / (given.serial + PLUG);
    const std::lock_guard<std::mutex> lock(own_mutex);
    return !given.serial.empty() && !own_plugs().count(plug) && fs::exists(plug) &&
           !open_file(plug, O_RDONLY | O_NOFOLLOW).lock(LOCK_SH | LOCK_NB);
}

presence::~presence()
{
    std::error_code gone;
    if (!unplugged())
        fs::remove(d_folder / (d_serial + PLUG), gone);
    if (d_folder_lock->lock(LOCK_EX | LOCK_NB))
        sweep(true);
    const std::lock_guard<std::mutex> lock(own_mutex);
    own_plugs().erase(d_folder / (d_serial + PLUG));
}

bool presence::claim(const std::string& serial)
{
    do {
        d_plug = std::make_unique<open_file>(d_folder / (serial + PLUG),
                                             O_RDONLY | O_CREAT | O_NOFOLLOW);
        if (!d_plug->lock(LOCK_EX | LOCK_NB))
            return false;
    } while (d_plug->deleted()); // by a holder that was just leaving
    d_serial = serial;
    return true;
}

// A trace outlives its sender for a while, as a receiver may be behind.
void presence::sweep(bool all) const
{
    constexpr double kept_seconds = 30;
    std::error_code gone;
    for (const fs::path& path : traces()) {
        try {
            if (!all) {
                const trace old(path);
                const double end = old.count() ? old.at(old.count() - 1).end() : 0;
                if (!old.abandoned() || std::abs(air_time() - end) < kept_seconds)
                    continue;
            }
            fs::remove(path, gone);
        } catch (const uhd::os_error&) {
            continue; // another device has swept it
        }
    }
    if (all)
        for (const fs::path& path : files_in(d_folder, UNFINISHED))
            fs::remove(path, gone);
}

std::vector<fs::path> presence::traces() const { return files_in(d_folder, TRACE); }

// The rings of samples follow it, one for each chain.
struct trace::header {
    uint64_t layout, capacity, n_chains;
    char board[48];
    std::atomic<uint64_t> n_stretches, n_samples;
    std::atomic<double> cut;
    stretch stretches[MAX_STRETCHES];
};

trace::trace(const presence& air, const std::string& board, int n_chains, size_t buffer)
{
    // The sender may be its buffer ahead, and a receiver the largest buffer behind.
    const size_t capacity = buffer + MAX_BUFFER;
    const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
    const fs::path path = air.folder() / (board + "-" + std::to_string(now) + UNFINISHED);
    d_file = std::make_unique<open_file>(path, O_RDWR | O_CREAT | O_EXCL);
    d_file->lock(LOCK_EX);
    d_size = sizeof(header) + n_chains * capacity * sizeof(wire_sample);
    // On a full disk, writing to a sparse mapping would kill the process.
    if (const int error =
            posix_fallocate(d_file->descriptor(), 0, static_cast<off_t>(d_size)))
        fail(path, error);
    map(PROT_READ | PROT_WRITE);
    // A page's first touch can take longer than a real buffer lasts.
    std::memset(static_cast<void*>(d_header), 0, d_size);
    d_header->layout = LAYOUT;
    d_header->capacity = capacity;
    d_header->n_chains = n_chains;
    board.copy(d_header->board, sizeof d_header->board - 1);
    d_header->cut = INFINITY;
    fs::rename(path, fs::path(path).replace_extension(TRACE));
}

trace::trace(const fs::path& path) : d_file(std::make_unique<open_file>(path, O_RDONLY))
{
    d_size = status_of(*d_file).st_size;
    if (d_size < sizeof(header))
        fail(path, EINVAL);
    map(PROT_READ);
    if (d_header->layout != LAYOUT || d_header->n_chains - 1 >= MAX_CHAINS ||
        d_header->capacity !=
            (d_size - sizeof(header)) / (d_header->n_chains * sizeof(wire_sample))) {
        munmap(d_header, d_size);
        fail(path, EINVAL);
    }
}

trace::~trace() { munmap(d_header, d_size); }

void trace::map(int protection)
{
    void* start = mmap(nullptr, d_size, protection, MAP_SHARED, d_file->descriptor(), 0);
    if (start == MAP_FAILED)
        fail("a trace of the air", errno);
    d_header = static_cast<header*>(start);
}

wire_sample* trace::ring(int chain) const
{
    return reinterpret_cast<wire_sample*>(d_header + 1) + chain * d_header->capacity;
}

void trace::append(stretch what, const wire_sample* const* samples)
{
    what.first = d_header->n_samples.fetch_add(what.n);
    const size_t at = what.first % d_header->capacity,
                 before_wrap = std::min(what.n, d_header->capacity - at);
    for (int chain = 0; chain < n_chains(); chain++) {
        std::copy_n(samples[chain], before_wrap, ring(chain) + at);
        std::copy_n(samples[chain] + before_wrap, what.n - before_wrap, ring(chain));
    }
    d_header->stretches[count() % MAX_STRETCHES] = what;
    d_header->n_stretches++;
}

void trace::cut(double time) { d_header->cut = std::min(time, cut_time()); }

std::string trace::board() const
{
    return { d_header->board, strnlen(d_header->board, sizeof d_header->board) };
}

int trace::n_chains() const { return static_cast<int>(d_header->n_chains); }

double trace::cut_time() const { return d_header->cut; }

bool trace::abandoned() const { return d_file->lock(LOCK_SH | LOCK_NB); }

uint64_t trace::count() const { return d_header->n_stretches; }

// A reader keeps clear of the entries that are overwritten next.
uint64_t trace::oldest() const
{
    const uint64_t n = count();
    return n - std::min<uint64_t>(n, MAX_STRETCHES - MAX_STRETCHES / 8);
}

stretch trace::at(uint64_t number) const
{
    return d_header->stretches[number % MAX_STRETCHES];
}

void trace::read(const stretch& what,
                 int chain,
                 uint64_t skip,
                 size_t n,
                 std::complex<float>* out) const
{
    const uint64_t first = what.first + skip, capacity = d_header->capacity;
    for (size_t done = 0, part = 0; done < n; done += part) {
        const size_t at = (first + done) % capacity;
        part = std::min(n - done, capacity - at);
        volk_16i_s32f_convert_32f(reinterpret_cast<float*>(out + done),
                                  reinterpret_cast<const int16_t*>(ring(chain) + at),
                                  FULL_SCALE / what.amplitudes[chain],
                                  2 * part);
    }
    if (d_header->n_samples - first > capacity)
        std::fill_n(out, n, 0);
}

} // namespace gr::stbc::virtual_usrp
