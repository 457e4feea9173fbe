# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_channel_estimator
label: Channel Estimator
category: '[Space-Time Codes]/Channels and Pilots'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"alamouti"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC']
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: blocks_per_pilot
  label: Blocks per Pilot
  dtype: int
  default: '0'
- id: users
  label: Users
  dtype: int
  default: '1'
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'channel_estimator') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ __import__('gnuradio.stbc').stbc.grc.channel_len(locals()) }

templates:
  imports: from gnuradio import stbc
  make: stbc.channel_estimator(${code}, n_rx=${n_rx}, blocks=${blocks_per_pilot}, users=${users})

cpp_templates:
  includes: ['#include <gnuradio/stbc/pilots.h>']
  declarations: gr::stbc::channel_estimator::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::channel_estimator::make(${cpp.codes(code)[0]}, ${cpp.of(n_rx)}, ${cpp.of(blocks_per_pilot)}, ${cpp.of(users)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
