# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_perfect_encoder
label: Golden and Perfect Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: tx
  label: Transmit Antennas
  dtype: enum
  options: ['2', '3', '4', '6']
  option_labels: [2 (Golden), '3', '4', '6']
- id: layers
  label: Layers (0 for all)
  dtype: int
  default: '0'
- id: mod
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 4pam, 8pam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 4-PAM, 8-PAM]
  hide: ${ 'none' if int(tx) % 3 else 'all' }
- id: hex_mod
  label: Modulation
  dtype: enum
  options: [4hex, 16hex, 2pam, 4pam, 8pam]
  option_labels: [4-HEX, 16-HEX, 2-PAM, 4-PAM, 8-PAM]
  hide: ${ 'all' if int(tx) % 3 else 'none' }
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'perfect') }
  hide: all

inputs:
- domain: stream
  dtype: ${ 'byte' if input in ('bits', 'bytes') else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'perfect') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.perfect('${tx}', ${layers}, '${mod}', '${hex_mod}'), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.perfect('${tx}', ${layers}, '${mod}', '${hex_mod}'))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'perfect')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
