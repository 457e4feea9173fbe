# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_code
label: Space-Time Code
category: '[Space-Time Codes]'
flags: [show_id, python, cpp]

parameters:
- id: spec
  label: Spec
  dtype: string
  default: dustm:tx=2,rate=2
  options: ['alamouti', 'alamouti:mod=16qam', 'ostbc:tx=4', 'siso', 'golden', 'vblast', 'trstbc', 'dustm:design=alamouti', 'dustm:tx=2,rate=2', 'cayley:tx=2']
- id: matrices
  label: Own Matrices
  dtype: file_open
  default: ''
  hide: part
- id: value  # GRC takes the type of a C++ variable from it
  dtype: string
  hide: all
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'code') }
  hide: all

value: ${ stbc.grc.shown(spec, matrices or None) }

templates:
  imports: from gnuradio import stbc
  var_make: self.${id} = ${id} = stbc.code(${spec}, ${matrices} or None)
  callbacks:
  - self.set_${id}(stbc.code(${spec}, ${matrices} or None))

cpp_templates:
  includes: ['#include <string>']
  var_make: <%! from gnuradio.stbc.grc import cpp %>${id} = ${cpp.spec(context.kwargs)};
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>this->set_${id}(${cpp.spec(context.kwargs)})

file_format: 1
