// Ports, tags and the end of the stream.
#include "streams.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::stbc {

const keys& key()
{
    static const keys all;
    return all;
}

size_t common_items(const gr_vector_int& ninput_items)
{
    return *std::min_element(ninput_items.begin(), ninput_items.end());
}

bool input_ends_within(const gr::block& block, int n_items)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); port++) {
        const auto reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= n_items)
            return true;
    }
    return false;
}

void collect_tags(const gr::block& block,
                  size_t n,
                  std::vector<tag_t>& tags,
                  std::vector<tag_t>& scratch)
{
    const auto detail = block.detail();
    const uint64_t start = detail->nitems_read(0);
    const auto earlier = [](const tag_t& a, const tag_t& b) {
        return a.offset < b.offset;
    };
    detail->get_tags_in_range(tags, 0, start, start + n, block.unique_id());
    for (int port = 1; port < detail->ninputs(); port++) {
        detail->get_tags_in_range(scratch, port, start, start + n, block.unique_id());
        for (const tag_t& tag : scratch) {
            const auto [first, last] =
                std::equal_range(tags.begin(), tags.end(), tag, earlier);
            const auto same = [&](const tag_t& other) {
                return pmt::eqv(other.key, tag.key) && pmt::equal(other.value, tag.value);
            };
            if (std::none_of(first, last, same))
                tags.insert(last, tag);
        }
    }
}

void tag_outputs(const gr::block& block,
                 uint64_t offset,
                 const pmt::pmt_t& key,
                 const pmt::pmt_t& value,
                 const pmt::pmt_t& source)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    tag.srcid = source;
    const auto detail = block.detail();
    for (int port = 0; port < detail->noutputs(); port++)
        detail->add_item_tag(port, tag);
}

std::optional<uint64_t> burst_length(const tag_t& tag)
{
    if (!pmt::eqv(tag.key, key().packet_len))
        return std::nullopt;
    if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0)
        return pmt::to_long(tag.value);
    if (pmt::is_uint64(tag.value) && pmt::to_uint64(tag.value) > 0)
        return pmt::to_uint64(tag.value);
    return std::nullopt;
}

} // namespace gr::stbc
