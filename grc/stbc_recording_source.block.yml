# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_recording_source
label: Recording Source
category: '[Space-Time Codes]/Radios and Recordings'
flags: [python]

parameters:
- id: file
  label: File
  dtype: file_open
  default: recording.sigmf-meta
- id: n_channels
  label: Channels
  dtype: int
  default: '2'
- id: datatype
  label: Raw Datatype
  dtype: string
  default: ''
  hide: ${ 'none' if datatype else 'part' }
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if repeat else 'part' }
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if swap_iq else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'recording_source') }
  hide: all

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_channels }

templates:
  imports: from gnuradio import stbc
  make: stbc.recording_source(${file}, ${n_channels}, ${datatype}, repeat=${repeat}, swap_iq=${swap_iq})

file_format: 1
