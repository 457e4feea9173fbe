# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_recording_sink
label: Recording Sink
category: '[Space-Time Codes]/Radios and Recordings'
flags: [python]

parameters:
- id: file
  label: File
  dtype: file_save
  default: recording.sigmf-meta
- id: n_channels
  label: Channels
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: frequency
  label: Centre Frequency
  dtype: real
  default: '0'
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'recording_sink') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_channels }

templates:
  imports: from gnuradio import stbc
  make: stbc.recording_sink(${file}, ${n_channels}, ${sample_rate}, ${frequency})

file_format: 1
