# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_ostbc_encoder
label: OSTBC Multiple-Access Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: design
  label: Design
  dtype: enum
  options: ['2,1', '3,3/4', '4,3/4', '3,1/2', '4,1/2']
  option_labels: [Alamouti, '3 antennas, rate 3/4', '4 antennas, rate 3/4', '3 antennas, rate 1/2', '4 antennas, rate 1/2']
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'ostbc') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'ostbc') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.ostbc('${design}', '${mod}'), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.ostbc('${design}', '${mod}'))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'ostbc')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
