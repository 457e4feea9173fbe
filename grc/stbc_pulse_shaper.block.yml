# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_pulse_shaper
label: PPM Pulse Shaper
category: '[Space-Time Codes]/Impulse Radio'
flags: [python, cpp]

parameters:
- id: n_tx
  label: Transmit Antennas
  dtype: int
  default: '2'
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
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'pulse_shaper') }
  hide: all

inputs:
- label: slots
  domain: stream
  dtype: float
  multiplicity: ${ n_tx }

outputs:
- label: tx
  domain: stream
  dtype: ${ type }
  multiplicity: ${ n_tx }

templates:
  imports: from gnuradio import stbc
  make: stbc.pulse_shaper(${n_tx}, pulse_width=${pulse_width}, slot_spacing=${slot_spacing}, pulse='${pulse}', real=${type == 'float'})

cpp_templates:
  includes: ['#include <gnuradio/stbc/impulse.h>']
  declarations: gr::stbc::pulse_shaper::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::pulse_shaper::make(${cpp.of(n_tx)}, ${cpp.of(pulse_width)}, ${cpp.of(slot_spacing)}, ${cpp.of(pulse)}, ${cpp.literal(type == 'float')});
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
