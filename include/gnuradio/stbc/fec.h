// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC code of 5G NR, for gr-fec's encoder and decoder blocks.
#ifndef INCLUDED_GR_STBC_FEC_H
#define INCLUDED_GR_STBC_FEC_H

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/stbc/api.h>

#include <string>

namespace gr::stbc {

//! Unpacked bits in and out. \p frame_bits is the data in a frame; tagged blocks change
//! it.
GR_STBC_API gr::fec::generic_encoder::sptr fec_encoder(int frame_bits,
                                                       const std::string& fec = "ldpc");

//! Floats in, which are positive for 1, and unpacked bits out. True LLRs do best.
GR_STBC_API gr::fec::generic_decoder::sptr fec_decoder(int frame_bits,
                                                       const std::string& fec = "ldpc");

} // namespace gr::stbc

#endif
