id: stbc_transmitter
label: Space-Time Transmitter
category: '[Space-Time Codes]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '2'
- id: peak
  label: Peak Amplitude
  dtype: real
  default: '0.7'
  hide: part
- id: padding
  label: Padding (symbols)
  dtype: int
  default: '16'
  hide: part

inputs:
- id: pdus
  domain: message

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.code(code).n_tx }

asserts:
- ${ __import__('gnuradio.stbc').stbc.code(code).n_tx > 0 }
- ${ 2 <= sps <= 16 }
- ${ 0 < peak <= 1 }
- ${ padding >= 4 }

templates:
  imports: from gnuradio import stbc
  make: stbc.transmitter(${code}, sps=${sps}, peak=${peak}, padding=${padding})

documentation: |-
  Turns each PDU of bytes into a pulse-shaped burst with a preamble, a header and a CRC, on one stream for each antenna.

  Code: the ID of a Space-Time Code block, or a spec in quotes.

  Peak Amplitude: no sample is larger. Padding: silence at each end of a burst.

  Each burst carries a packet_len tag, and its PDU's metadata as tags.

file_format: 1
