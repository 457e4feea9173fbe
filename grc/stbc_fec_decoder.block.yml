# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_fec_decoder
label: 5G NR LDPC Decoder Definition
category: '[Space-Time Codes]'
flags: [show_id, python]

parameters:
- id: frame_bits
  label: Frame Bits
  dtype: int
  default: '2048'
- id: fec
  label: Rate
  dtype: enum
  default: ldpc
  options: ['ldpc:rate=1/3', ldpc, 'ldpc:rate=2/3', 'ldpc:rate=3/4', 'ldpc:rate=5/6']
  option_labels: [1/3, 1/2, 2/3, 3/4, 5/6]
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'fec_decoder') }
  hide: all

value: ${ stbc.fec_decoder(frame_bits, fec) }

templates:
  imports: from gnuradio import stbc
  var_make: self.${id} = ${id} = stbc.fec_decoder(${frame_bits}, '${fec}')

file_format: 1
