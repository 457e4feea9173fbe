# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_perfect_decoder
label: Golden and Perfect Decoder
category: '[Space-Time Codes]/Decoders'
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
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '2'
- id: detector
  label: Detector
  dtype: enum
  options: [ml, mmse, ep]
  option_labels: [ML (sphere search), MMSE, Expectation propagation]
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'perfect') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- id: csi
  domain: message
  optional: true

outputs:
- domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'complex' }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.perfect('${tx}', ${layers}, '${mod}', '${hex_mod}'), n_rx=${n_rx}, detector='${detector}:' + ${options}, output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.perfect('${tx}', ${layers}, '${mod}', '${hex_mod}'))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'perfect')}, ${cpp.of(n_rx)}, 1, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, 1, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
