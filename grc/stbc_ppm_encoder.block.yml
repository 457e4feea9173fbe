# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_ppm_encoder
label: Differential PPM Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: positions
  label: Positions
  dtype: int
  default: '4'
- id: design
  label: Design
  dtype: enum
  options: [cyclic, repetition]
  option_labels: [Cyclic (full diversity), Repetition]
  hide: part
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'ppm') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'int' }

outputs:
- label: tx
  domain: stream
  dtype: float
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'ppm') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.ppm(${tx}, ${positions}, '${design}'), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.ppm(${tx}, ${positions}, '${design}'))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'ppm')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
