id: stbc_ostbc_encoder
label: OSTBC Multiple-Access Encoder
category: '[Space-Time Codes]'
flags: [python]

parameters:
- id: design
  label: Design
  dtype: enum
  options: ['2,1', '3,3/4', '4,3/4', '3,1/2', '4,1/2']
  option_labels: [Alamouti, '3 antennas, rate 3/4', '4 antennas, rate 3/4', '3 antennas, rate 1/2', '4 antennas, rate 1/2']
- id: mod
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: input
  label: Input
  dtype: enum
  options: [bits, symbols]
  option_labels: [Bits, Symbols]

inputs:
- domain: stream
  dtype: ${ 'byte' if input == 'bits' else 'complex' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.ostbc(design, mod).n_tx }

asserts:
- ${ __import__('gnuradio.stbc').stbc.grc.ostbc(design, mod).n_tx > 0 }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.ostbc('${design}', '${mod}'), input='${input}')

documentation: |-
  Orthogonal space-time block codes (Alamouti, 1998; Tarokh, Jafarkhani and Calderbank, 1999): full transmit diversity with the simplest receiver. Each user on a frequency has an encoder of its own.

  Input: unpacked bits, the most significant first, or symbols.

file_format: 1
