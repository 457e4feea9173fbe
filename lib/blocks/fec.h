// SPDX-License-Identifier: GPL-3.0-or-later
// Lends gr-fec's convolutional code to libstbc.
#pragma once

#include <gnuradio/stbc/api.h>
#include <stbc/modem.h>

#include <memory>

namespace gr::stbc {

class GR_STBC_API fec_lender
{
public:
    fec_lender();

    // Good for as long as this object lives. Several threads may decode at once.
    stbc_fec hooks() const;

private:
    struct coders;
    std::shared_ptr<coders> d_coders;
};

} // namespace gr::stbc
