# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_trstbc_encoder
label: Time-Reversal Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: block
  label: Block Length
  dtype: int
  default: '61'
- id: memory
  label: Channel Memory
  dtype: int
  default: '3'
- id: mod
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'trstbc') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'trstbc') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.trstbc(${block}, ${memory}, '${mod}'), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.trstbc(${block}, ${memory}, '${mod}'))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'trstbc')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
