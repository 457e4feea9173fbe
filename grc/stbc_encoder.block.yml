# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_encoder
label: Space-Time Encoder (MIMO)
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"', '"dustm:design=alamouti"', '"dustm:tx=2,rate=2"', '"cayley:tx=2"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC', 'Differential Alamouti', 'Differential unitary', 'Cayley, 2 tx, 4-PAM']
- id: input
  label: Input
  dtype: enum
  options: [bits, bytes, symbols]
  option_labels: [Bits, Packed bytes, Symbols]
- id: tag_length
  label: Tag the Length
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if tag_length else 'none' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'int' if __import__('gnuradio.stbc').stbc.grc.has_indices(locals()) else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: ${ 'float' if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 'complex' }
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(${code}, input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.codes(code)[0]}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(${cpp.codes(code)[0]})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
