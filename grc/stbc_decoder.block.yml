id: stbc_decoder
label: Space-Time Decoder
category: '[Space-Time Codes]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: detector
  label: Detector
  dtype: string
  default: ''
  hide: ${ 'none' if detector else 'part' }
- id: output
  label: Output
  dtype: enum
  options: [bits, symbols, llr]
  option_labels: [Bits, Symbols, LLRs]
- id: noise_var
  label: Noise Power
  dtype: real
  default: '0'
  hide: part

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
  dtype: "${ 'byte' if output == 'bits' else 'float' if output == 'llr' else 'int' if __import__('gnuradio.stbc').stbc.code(code).size else 'complex' }"

asserts:
- ${ __import__('gnuradio.stbc').stbc.code(code).n_tx > 0 }
- ${ 1 <= n_rx <= 8 }
- ${ noise_var >= 0 }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.decoder(${code}, n_rx=${n_rx}, detector=${detector}, output='${output}')
    self.${id}.set_noise_var(${noise_var})
  callbacks:
  - set_noise_var(${noise_var})

documentation: |-
  Decodes any code, from one stream of symbol-spaced samples for each receive antenna.

  Code: the ID of a Space-Time Code block, or a spec in quotes.

  Detector: empty for the code's default, or a name with options, such as feedback:a=0.5.

  Output: unpacked bits, the code's symbols, or one LLR per bit, positive for 1.

  Noise Power: per sample; 0 has it estimated. The tag noise_var and the csi port set it too.

file_format: 1
