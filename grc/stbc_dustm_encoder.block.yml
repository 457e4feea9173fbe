# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_dustm_encoder
label: Differential Unitary Encoder
category: '[Space-Time Codes]/Encoders'
flags: [python, cpp]

parameters:
- id: design
  label: Design
  dtype: enum
  options: [cyclic, exponents, alamouti, dicyclic, parametric, sl2f5, g21, custom]
  option_labels: [Cyclic, 'Cyclic, own exponents', Alamouti, Dicyclic, Parametric, 'SL(2,5)', 'G(21,4)', Own matrices]
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
  hide: ${ 'none' if design == 'cyclic' else 'all' }
- id: rate
  label: Bits per Channel Use
  dtype: real
  default: '2'
  hide: ${ 'none' if design == 'cyclic' else 'all' }
- id: size
  label: Codewords
  dtype: int
  default: '16'
  hide: ${ 'none' if design in ('exponents', 'dicyclic', 'parametric') else 'all' }
- id: u
  label: Exponents
  dtype: int_vector
  default: '[1, 7]'
  hide: ${ 'none' if design == 'exponents' else 'all' }
- id: mod
  label: Modulation
  dtype: enum
  options: [bpsk, qpsk, 8psk]
  option_labels: [BPSK, QPSK, 8-PSK]
  default: qpsk
  hide: ${ 'none' if design == 'alamouti' else 'all' }
- id: matrices
  label: Matrices (.npy)
  dtype: file_open
  default: ''
  hide: ${ 'none' if design == 'custom' else 'all' }
- id: spread
  label: DFT Spreading
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if spread else 'part' }
- id: input
  label: Input
  dtype: enum
  options: [bits, bytes, symbols]
  option_labels: [Bits, Packed bytes, Symbols]
  option_attributes:
    dtype: [byte, byte, int]
- id: tag_length
  label: Tag the Length
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if tag_length else 'none' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'encoder', 'dustm') }
  hide: all

inputs:
- domain: stream
  dtype: ${ input.dtype }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals(), 'dustm') }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.dustm('${design}', ${tx}, ${rate}, ${size}, ${u}, '${mod}', ${matrices}, ${spread}), input='${input}', tag_length=${tag_length})
  callbacks:
  - set_code(stbc.grc.dustm('${design}', ${tx}, ${rate}, ${size}, ${u}, '${mod}', ${matrices}, ${spread}))

cpp_templates:
  includes: ['#include <gnuradio/stbc/encoder.h>']
  declarations: gr::stbc::encoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::encoder::make(${cpp.spec(context.kwargs, 'dustm')}, ${cpp.of(input)}, ${cpp.of(tag_length)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
