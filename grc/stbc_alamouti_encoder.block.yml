# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_alamouti_encoder
label: Alamouti Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: layout
  label: Layout
  dtype: enum
  options: [paper, standard]
  option_labels: [Alamouti (1998), 'LTE, DVB-T2, 802.11n']
  hide: ${ 'part' if layout == 'paper' else 'none' }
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'alamouti') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'alamouti') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.alamouti('${layout}', '${mod}'), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.alamouti('${layout}', '${mod}'))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'alamouti')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
