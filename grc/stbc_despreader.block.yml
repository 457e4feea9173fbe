# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_despreader
label: Downlink Despreader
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
- id: user
  label: User
  dtype: int
  default: '0'
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: kind
  label: Spreading Codes
  dtype: enum
  options: [auto, hadamard, dft]
  option_labels: [Hadamard if possible, Hadamard, DFT]
- id: alpha
  label: Leakage
  dtype: real
  default: '0'
  hide: ${ 'none' if alpha else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'despreader') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

templates:
  imports: from gnuradio import stbc
  make: stbc.despreader(${code}, users=${users}, user=${user}, n_rx=${n_rx}, kind='${kind}', alpha=${alpha})
  callbacks:
  - set_alpha(${alpha})

cpp_templates:
  includes: ['#include <gnuradio/stbc/spreader.h>']
  declarations: gr::stbc::despreader::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::despreader::make(${cpp.codes(code)[0]}, ${cpp.of(users)}, ${cpp.of(user)}, ${cpp.of(n_rx)}, ${cpp.of(kind)}, ${cpp.of(alpha)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_alpha(${cpp.of(alpha)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
