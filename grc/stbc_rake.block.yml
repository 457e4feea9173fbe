# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_rake
label: PPM Rake
category: '[Space-Time Codes]/Impulse Radio'
flags: [python, cpp]

parameters:
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: fingers
  label: Fingers
  dtype: int
  default: '4'
- id: pulse_width
  label: Pulse Width (samples)
  dtype: int
  default: '8'
- id: slot_spacing
  label: Slot Spacing (samples)
  dtype: int
  default: '1600'
- id: pulse
  label: Pulse
  dtype: enum
  options: [gaussian, monocycle, doublet]
  option_labels: [Gaussian, Monocycle, Doublet]
- id: type
  label: Samples
  dtype: enum
  options: [float, complex]
  option_labels: [Real, Complex]
- id: delay
  label: First Finger (samples)
  dtype: int
  default: '0'
  hide: part
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'rake') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: ${ type }
  multiplicity: ${ n_rx }

outputs:
- label: fingers
  domain: stream
  dtype: float
  multiplicity: ${ n_rx }
  vlen: ${ fingers * (1 if type == 'float' else 2) }

templates:
  imports: from gnuradio import stbc
  make: stbc.rake(${n_rx}, fingers=${fingers}, pulse_width=${pulse_width}, slot_spacing=${slot_spacing}, pulse='${pulse}', real=${type == 'float'}, delay=${delay})

cpp_templates:
  includes: ['#include <gnuradio/stbc/impulse.h>']
  declarations: gr::stbc::rake::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::rake::make(${cpp.of(n_rx)}, ${cpp.of(fingers)}, ${cpp.of(pulse_width)}, ${cpp.of(slot_spacing)}, ${cpp.of(pulse)}, ${cpp.literal(type == 'float')}, ${cpp.of(delay)});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
