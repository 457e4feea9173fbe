# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_error_meter
label: Fades and Errors
category: '[Space-Time Codes]/Meters'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"alamouti"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"', '"dustm:design=alamouti"', '"dustm:tx=2,rate=2"', '"cayley:tx=2"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC', 'Differential Alamouti', 'Differential unitary', 'Cayley, 2 tx, 4-PAM']
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: blocks
  label: Blocks per Value
  dtype: int
  default: '8'
  hide: part
- id: average
  label: Bits to Average
  dtype: int
  default: '200000'
  hide: part
- id: fingers
  label: PPM Fingers
  dtype: int
  default: '1'
  hide: ${ 'none' if fingers > 1 else 'part' }
- id: user
  label: Uplink User
  dtype: int
  default: '0'
  hide: ${ 'none' if user else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'error_meter') }
  hide: all

inputs:
- label: sent
  domain: stream
  dtype: byte
- label: got
  domain: stream
  dtype: byte
- label: rx
  domain: stream
  dtype: ${ 'float' if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 'complex' }
  multiplicity: ${ n_rx }
  vlen: ${ fingers }

outputs:
- label: level
  domain: stream
  dtype: float
- label: errors
  domain: stream
  dtype: float
- label: ber
  domain: stream
  dtype: float
- label: lost
  domain: stream
  dtype: float
  optional: true

templates:
  imports: from gnuradio import stbc
  make: stbc.error_meter(${code}, n_rx=${n_rx}, blocks=${blocks}, average=${average}, fingers=${fingers}, user=${user})

file_format: 1
