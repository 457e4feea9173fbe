// SPDX-License-Identifier: GPL-3.0-or-later
// A queue whose items lie in one array.
#pragma once

#include <cstddef>
#include <vector>

namespace gr::stbc {

template <typename Item>
class fifo
{
public:
    size_t size() const { return d_items.size() - d_first; }
    const Item* data() const { return d_items.data() + d_first; }

    // Adds n items, and returns where they are.
    Item* extend(size_t n, const Item& value = {})
    {
        if (d_first > size()) {
            d_items.erase(d_items.begin(),
                          d_items.begin() + static_cast<ptrdiff_t>(d_first));
            d_first = 0;
        }
        d_items.resize(d_items.size() + n, value);
        return d_items.data() + d_items.size() - n;
    }

    void drop(size_t n) { d_first += n; }

private:
    std::vector<Item> d_items;
    size_t d_first = 0;
};

} // namespace gr::stbc
