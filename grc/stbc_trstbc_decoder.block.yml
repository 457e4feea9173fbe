# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_trstbc_decoder
label: Time-Reversal Decoder
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: block
  label: Block Length
  dtype: int
  default: '61'
- id: memory
  label: Channel Memory
  dtype: int
  default: '3'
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
- id: users
  label: Users
  dtype: int
  default: '1'
- id: detector
  label: Detector
  dtype: enum
  options: [mmse, zf, dfe, sic, ml, covariance]
  option_labels: [MMSE, Zero forcing, Decision feedback, Cancellation, ML (Viterbi), Unknown interference]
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
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'trstbc') }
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
- label: user
  domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'complex' }
  multiplicity: ${ users }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.trstbc(${block}, ${memory}, '${mod}'), n_rx=${n_rx}, users=${users}, detector='${detector}:' + ${options}, output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.trstbc(${block}, ${memory}, '${mod}'))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'trstbc')}, ${cpp.of(n_rx)}, ${cpp.of(users)}, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, 1, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
