# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_dustm_decoder
label: Differential Unitary Decoder
category: '[Space-Time Codes]/Decoders'
flags: [python, cpp]

parameters:
- id: design
  label: Design
  dtype: enum
  options: [cyclic, exponents, alamouti, dicyclic, parametric, sl2f5, g21, custom]
  option_labels: [Cyclic, 'Cyclic, own exponents', Alamouti, Dicyclic, Parametric, 'SL(2,5)', 'G(21,4)', Own matrices]
- id: tx
  label: Transmit Antennas
  dtype: int
  default: '2'
  hide: ${ 'none' if design == 'cyclic' else 'all' }
- id: rate
  label: Bits per Channel Use
  dtype: real
  default: '2'
  hide: ${ 'none' if design == 'cyclic' else 'all' }
- id: size
  label: Codewords
  dtype: int
  default: '16'
  hide: ${ 'none' if design in ('exponents', 'dicyclic', 'parametric') else 'all' }
- id: u
  label: Exponents
  dtype: int_vector
  default: '[1, 7]'
  hide: ${ 'none' if design == 'exponents' else 'all' }
- id: mod
  label: Modulation
  dtype: enum
  options: [bpsk, qpsk, 8psk]
  option_labels: [BPSK, QPSK, 8-PSK]
  default: qpsk
  hide: ${ 'none' if design == 'alamouti' else 'all' }
- id: matrices
  label: Matrices (.npy)
  dtype: file_open
  default: ''
  hide: ${ 'none' if design == 'custom' else 'all' }
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: detector
  label: Detector
  dtype: enum
  options: [ml, feedback, predict]
  option_labels: [Two-block ML, Decision feedback, Linear prediction]
- id: a
  label: Forgetting Factor
  dtype: real
  default: '0.8'
  hide: ${ 'none' if detector == 'feedback' else 'all' }
- id: output
  label: Output
  dtype: enum
  options: [bits, bytes, symbols, llr]
  option_labels: [Bits, Packed bytes, Symbols, LLRs]
  option_attributes:
    dtype: [byte, byte, int, float]
- id: noise_var
  label: Noise Power
  dtype: real
  default: '0'
  hide: ${ 'none' if output == 'llr' else 'all' }
- id: packet_len
  label: Packet Length
  dtype: int
  default: '0'
  hide: ${ 'none' if packet_len else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'decoder', 'dustm') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- domain: stream
  dtype: ${ output.dtype }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(stbc.grc.dustm('${design}', ${tx}, ${rate}, ${size}, ${u}, '${mod}', ${matrices}), n_rx=${n_rx}, detector=${"'feedback:a=%r' % float(" + str(a) + ")" if detector == 'feedback' else repr(str(detector))}, output='${output}', packet_len=${packet_len})
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_code(stbc.grc.dustm('${design}', ${tx}, ${rate}, ${size}, ${u}, '${mod}', ${matrices}))
  - set_noise_var(${noise_var})

cpp_templates:
  includes: ['#include <gnuradio/stbc/decoder.h>']
  declarations: gr::stbc::decoder::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    this->${id} = gr::stbc::decoder::make(${cpp.spec(context.kwargs, 'dustm')}, ${cpp.of(n_rx)}, 1, ${cpp.detector(context.kwargs)}, ${cpp.of(output)}, 1, ${cpp.of(packet_len)});
    this->${id}->set_noise_var(${cpp.of(noise_var)});
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_noise_var(${cpp.of(noise_var)})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
