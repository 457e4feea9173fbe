# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_spreader
label: Downlink Spreader
category: '[Space-Time Codes]/Downlink'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"cayley:tx=2"'
  options: ['"cayley:tx=2"', '"dustm:design=alamouti"', '"dustm:tx=2,rate=2"']
  option_labels: ['Cayley, 2 tx, 4-PAM', 'Differential Alamouti', 'Differential unitary']
- id: users
  label: Users
  dtype: int
  default: '2'
- id: kind
  label: Spreading Codes
  dtype: enum
  options: [auto, hadamard, dft]
  option_labels: [Hadamard if possible, Hadamard, DFT]
- id: levels
  label: Levels (dB)
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if levels else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'spreader') }
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ users * __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

templates:
  imports: from gnuradio import stbc
  make: stbc.spreader(${code}, users=${users}, kind='${kind}', levels=${levels})

cpp_templates:
  includes: ['#include <gnuradio/stbc/spreader.h>']
  declarations: gr::stbc::spreader::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::spreader::make(${cpp.codes(code)[0]}, ${cpp.of(users)}, ${cpp.of(kind)}, ${cpp.levels(context.kwargs)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
