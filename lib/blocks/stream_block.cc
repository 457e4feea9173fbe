// SPDX-License-Identifier: GPL-3.0-or-later
// Counts and tags that hold through a restart.
#include "stream_block.h"

#include <algorithm>

namespace gr::stbc {
namespace {

bool earlier(const tag_t& a, const tag_t& b) { return a.offset < b.offset; }

} // namespace

// All blocks that streams connect come to the same answer, so they begin anew together.
bool stream_block::has_items_in_flight() const
{
    std::set<const gr::block*> seen = { this };
    for (std::vector<const gr::block*> left = { this }; !left.empty();) {
        const gr::block* block = left.back();
        left.pop_back();
        const auto reach = [&](const gr::block_sptr& next) {
            if (seen.insert(next.get()).second)
                left.push_back(next.get());
        };
        const auto run = block->detail();
        const auto* ours = dynamic_cast<const stream_block*>(block);
        for (int port = 0; run && port < run->ninputs(); port++) {
            if (run->input(port)->items_available() >
                static_cast<int>(ours ? ours->d_held : 0))
                return true;
            reach(run->input(port)->buffer()->link());
        }
        for (int port = 0; run && port < run->noutputs(); port++)
            for (size_t i = 0; i < run->output(port)->nreaders(); i++)
                reach(run->output(port)->reader(i)->link());
    }
    return false;
}

// unlock() calls this once all blocks have stopped, and before it empties their buffers.
bool stream_block::check_topology(int, int)
{
    try {
        d_in_flight = has_items_in_flight();
    } catch (const std::bad_weak_ptr&) {
        d_in_flight = true; // its last run was in a flowgraph that is gone
    }
    return true;
}

bool stream_block::start()
{
    const gr::thread::scoped_lock lock(d_setlock);
    const auto run = detail();
    if (!run)
        return true;
    const bool is_new = std::exchange(d_run, run).lock() != run;
    const bool emptied = (run->ninputs() ? nitems_read(0) : nitems_written(0)) == 0;
    if (emptied)
        d_n_read += std::exchange(d_held, 0);
    if (is_new || (emptied && d_in_flight)) {
        d_n_read = d_n_written = 0;
        d_planted.clear();
        d_outgoing.clear();
        begin_stream();
    }
    return true;
}

void stream_block::fetch(int port, size_t n, std::vector<tag_t>& tags)
{
    const uint64_t first = nitems_read(port);
    get_tags_in_range(tags, port, first, first + n);
    for (tag_t& tag : tags)
        tag.offset += d_n_read - first;
}

void stream_block::merge(const tag_t& tag)
{
    const auto [first, last] =
        std::equal_range(d_tags.begin(), d_tags.end(), tag, earlier);
    const auto same = [&](const tag_t& other) {
        return pmt::eqv(other.key, tag.key) && pmt::equal(other.value, tag.value);
    };
    if (std::none_of(first, last, same))
        d_tags.insert(last, tag);
}

const std::vector<tag_t>& stream_block::input_tags(size_t n, int n_ports)
{
    fetch(0, n, d_tags);
    for (int port = 1;
         port < std::min(n_ports, detail()->ninputs() - (d_side == side::input));
         port++) {
        fetch(port, n, d_scratch);
        for (const tag_t& tag : d_scratch)
            merge(tag);
    }
    for (auto each = d_planted.begin();
         each != d_planted.end() && each->first < d_n_read + n;
         ++each)
        d_tags.insert(
            std::upper_bound(d_tags.begin(), d_tags.end(), each->second, earlier),
            each->second);
    return d_tags;
}

void stream_block::tag_outputs(uint64_t offset,
                               const pmt::pmt_t& key,
                               const pmt::pmt_t& value,
                               const pmt::pmt_t& source)
{
    d_outgoing.emplace_hint(
        d_outgoing.end(), offset, make_tag(offset, key, value, source));
}

int stream_block::advance(size_t taken, size_t written)
{
    const auto run = detail();
    const auto due = d_outgoing.lower_bound(written ? d_n_written + written : 0);
    for (auto each = d_outgoing.begin(); each != due; ++each)
        for (int port = 0; port < run->noutputs() - (d_side == side::output); port++) {
            each->second.offset = run->nitems_written(port) +
                                  std::max(each->first, d_n_written) - d_n_written;
            run->add_item_tag(port, each->second);
        }
    d_outgoing.erase(d_outgoing.begin(), due);
    d_n_read += taken;
    d_n_written += written;
    d_planted.erase(d_planted.begin(), d_planted.lower_bound(d_n_read));
    for (int port = 0; port < run->ninputs() - (d_side == side::input); port++)
        if (d_is_apart.empty() || !d_is_apart[port])
            consume(port, static_cast<int>(taken));
    return static_cast<int>(written);
}

int stream_block::advance(size_t taken, size_t written, size_t n_side)
{
    advance(taken, written);
    const int last = detail()->noutputs() - 1;
    for (int port = 0; port <= last; port++)
        produce(port, static_cast<int>(port < last ? written : n_side));
    return WORK_CALLED_PRODUCE;
}

} // namespace gr::stbc
