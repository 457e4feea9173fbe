# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_pilot_inserter
label: Pilot Inserter
category: '[Space-Time Codes]/Channels and Pilots'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"alamouti"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC']
- id: blocks_per_pilot
  label: Blocks per Pilot
  dtype: int
  default: '0'
- id: users
  label: Users
  dtype: int
  default: '1'
- id: user
  label: User
  dtype: int
  default: '0'
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'pilot_inserter') }
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

templates:
  imports: from gnuradio import stbc
  make: stbc.pilot_inserter(${code}, blocks=${blocks_per_pilot}, users=${users}, user=${user})

cpp_templates:
  includes: ['#include <gnuradio/stbc/pilots.h>']
  declarations: gr::stbc::pilot_inserter::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::pilot_inserter::make(${cpp.codes(code)[0]}, ${cpp.of(blocks_per_pilot)}, ${cpp.of(users)}, ${cpp.of(user)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
