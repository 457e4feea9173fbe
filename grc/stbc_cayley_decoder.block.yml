# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_cayley_decoder
label: Cayley-Perfect Decoder
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: layers
  label: Layers (0 for all)
  dtype: int
  default: '0'
- id: mod
  label: Modulation
  dtype: enum
  default: 4pam
  options: [2pam, 4pam, 8pam]
  option_labels: [2-PAM, 4-PAM, 8-PAM]
- id: scale
  label: Scale
  dtype: real
  default: '1'
  hide: part
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '2'
- id: detector
  label: Detector
  dtype: enum
  options: [list, linear]
  option_labels: [List (near ML), Linearised]
- id: options
  label: Detector Options
  dtype: string
  default: ''
  hide: ${ 'none' if options else 'part' }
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'cayley') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'complex' }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.cayley(${tx}, ${layers}, '${mod}', ${scale}), n_rx=${n_rx}, detector='${detector}:' + ${options}, output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.cayley(${tx}, ${layers}, '${mod}', ${scale}))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'cayley')}, ${cpp.of(n_rx)}, 1, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, 1, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
