# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_file_transfer_source
label: File Transfer Source
category: '[Space-Time Codes]/Links'
flags: [python]

parameters:
- id: file
  label: File
  dtype: file_open
  default: file.txt
- id: repeat
  label: Times (0 for no end)
  dtype: int
  default: '1'
- id: packet_size
  label: Packet Size (bytes)
  dtype: int
  default: '256'
  hide: part
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'file_transfer_source') }
  hide: all

outputs:
- label: bytes
  domain: stream
  dtype: byte

templates:
  imports: from gnuradio import stbc
  make: stbc.file_transfer_source(${file}, packet_size=${packet_size}, repeat=${repeat})

file_format: 1
