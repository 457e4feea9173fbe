id: stbc_cayley_encoder
label: Cayley-Perfect Encoder
category: '[Space-Time Codes]'
flags: [python]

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
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.cayley(tx, layers, mod, scale).n_tx }

asserts:
- ${ __import__('gnuradio.stbc').stbc.grc.cayley(tx, layers, mod, scale).n_tx > 0 }

templates:
  imports: from gnuradio import stbc
  make: stbc.encoder(stbc.grc.cayley(${tx}, ${layers}, '${mod}', ${scale}), input='${input}')

documentation: |-
  Differential Cayley-perfect codes: high rates for a receiver that does not know the channel. Scale multiplies the matrix before the Cayley transform.

  The stream, and each burst that a packet_len tag starts, opens with a reference block.

  Input: unpacked bits, the most significant first, or symbols.

file_format: 1
