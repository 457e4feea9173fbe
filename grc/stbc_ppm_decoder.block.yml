# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_ppm_decoder
label: Differential PPM Decoder
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: positions
  label: Positions
  dtype: int
  default: '4'
- id: design
  label: Design
  dtype: enum
  options: [cyclic, repetition]
  option_labels: [Cyclic (full diversity), Repetition]
  hide: part
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: fingers
  label: Fingers
  dtype: int
  default: '4'
- id: detector
  label: Detector
  dtype: enum
  options: [joint, correlator, simplified]
  option_labels: [Joint, Correlator, Simplified]
- id: output
  label: Output
  dtype: enum
  options: [bits, bytes, symbols, llr]
  option_labels: [Bits, Packed bytes, Symbols, LLRs]
- id: noise_var
  label: Noise Power
  dtype: real
  default: '0'
  hide: part
- id: packet_len
  label: Packet Length
  dtype: int
  default: '0'
  hide: ${ 'none' if packet_len else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'ppm') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: float
  multiplicity: ${ n_rx }
  vlen: ${ fingers }

outputs:
- domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'int' }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.ppm(${tx}, ${positions}, '${design}'), n_rx=${n_rx}, fingers=${fingers}, detector='${detector}', output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.ppm(${tx}, ${positions}, '${design}'))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'ppm')}, ${cpp.of(n_rx)}, 1, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, ${cpp.of(fingers)}, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
