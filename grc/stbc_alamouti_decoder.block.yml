# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_alamouti_decoder
label: Alamouti Decoder
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: layout
  label: Layout
  dtype: enum
  options: [paper, standard]
  option_labels: [Alamouti (1998), 'LTE, DVB-T2, 802.11n']
  hide: ${ 'part' if layout == 'paper' else 'none' }
- id: mod
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'alamouti') }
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
- label: out
  domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'complex' }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.alamouti('${layout}', '${mod}'), n_rx=${n_rx}, output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.alamouti('${layout}', '${mod}'))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'alamouti')}, ${cpp.of(n_rx)}, 1, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, 1, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
