# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_decoder
label: Space-Time Decoder (MIMO)
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"', '"dustm:design=alamouti"', '"dustm:tx=2,rate=2"', '"cayley:tx=2"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC', 'Differential Alamouti', 'Differential unitary', 'Cayley, 2 tx, 4-PAM']
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: ${ 'none' if users > 1 else 'part' }
- id: fingers
  label: PPM Fingers
  dtype: int
  default: '1'
  hide: ${ 'none' if fingers > 1 else 'part' }
- id: detector
  label: Detector
  dtype: string
  default: ''
  hide: ${ 'none' if detector else 'part' }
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
- id: csi
  label: Channel From
  dtype: enum
  options: [tags, stream]
  option_labels: [Tags or messages, A stream]
  hide: ${ 'part' if csi == 'tags' else 'none' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: ${ 'float' if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 'complex' }
  multiplicity: ${ n_rx }
  vlen: ${ fingers }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ __import__('gnuradio.stbc').stbc.grc.channel_len(locals()) }
  multiplicity: ${ int(csi == 'stream') }
  hide: ${ csi != 'stream' }
- id: csi
  domain: message
  optional: true

outputs:
- label: user
  domain: stream
  dtype: ${ 'byte' if output in ('bits', 'bytes') else 'float' if output == 'llr' else 'int' if __import__('gnuradio.stbc').stbc.grc.has_indices(locals()) else 'complex' }
  multiplicity: ${ users }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(${code}, n_rx=${n_rx}, users=${users}, detector=${detector}, output='${output}', fingers=${fingers}, packet_len=${packet_len}, csi='${csi}')
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(${code})
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.codes(code)[0]}, ${cpp.of(n_rx)}, ${cpp.of(users)}, ${cpp.of(detector)}, ${cpp.of(output)}, ${cpp.of(fingers)}, ${cpp.of(packet_len)}, ${cpp.of(csi)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(${cpp.codes(code)[0]})
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
