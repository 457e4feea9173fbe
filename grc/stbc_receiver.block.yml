id: stbc_receiver
label: Space-Time Receiver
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
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '2'
- id: detector
  label: Detector
  dtype: string
  default: ''
  hide: ${ 'none' if detector else 'part' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ __import__('gnuradio.stbc').stbc.code(code).n_tx > 0 }
- ${ 1 <= n_rx <= 8 }
- ${ 2 <= sps <= 16 }

templates:
  imports: from gnuradio import stbc
  make: stbc.receiver(${code}, n_rx=${n_rx}, sps=${sps}, detector=${detector})

documentation: |-
  Finds the Transmitter's bursts, their timing and their carrier offset from the samples alone, at any level, and puts out the packets that pass their CRC.

  Code: the ID of a Space-Time Code block, or a spec in quotes.

  Detector: empty for the code's default, or a name with options, such as feedback:a=0.5.

  Each PDU's metadata holds snr_db, cfo (of the symbol rate), ppm and position (in samples).

file_format: 1
