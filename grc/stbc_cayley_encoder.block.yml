# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_cayley_encoder
label: Cayley-Perfect Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: layers
  label: Layers (0 for all)
  dtype: int
  default: '0'
- id: mod
  label: Modulation
  dtype: enum
  default: 4pam
  options: [2pam, 4pam, 8pam]
  option_labels: [2-PAM, 4-PAM, 8-PAM]
- id: scale
  label: Scale
  dtype: real
  default: '1'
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'cayley') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'cayley') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.cayley(${tx}, ${layers}, '${mod}', ${scale}), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.cayley(${tx}, ${layers}, '${mod}', ${scale}))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'cayley')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
