# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_file_transfer_sink
label: File Transfer Sink
category: '[Space-Time Codes]/Links'
flags: [python]

parameters:
- id: file
  label: File
  dtype: file_save
  default: received.txt
- id: overwrite
  label: Replace a Capture
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if overwrite else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'file_transfer_sink') }
  hide: all

inputs:
- id: pdus
  domain: message

templates:
  imports: from gnuradio import stbc
  make: stbc.file_transfer_sink(${file}, overwrite=${overwrite})

file_format: 1
