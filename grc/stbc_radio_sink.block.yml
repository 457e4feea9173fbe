# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_radio_sink
label: Radio Sink (USRP)
category: '[Space-Time Codes]/Radios and Recordings'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: ''
- id: n_tx
  label: Antennas
  dtype: int
  default: '2'
- id: freq
  label: Frequency (Hz)
  dtype: real
  default: 2.45e9
- id: rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: '0'
- id: antenna
  label: Antenna
  dtype: string
  default: TX/RX
- id: lo_offset
  label: LO Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if lo_offset else 'part' }
- id: channels
  label: Channels
  dtype: int_vector
  default: '[]'
  hide: ${ 'none' if channels else 'part' }
- id: clock_source
  label: Clock Source
  dtype: string
  default: ''
  hide: ${ 'none' if clock_source else 'part' }
- id: time_source
  label: Time Source
  dtype: string
  default: ''
  hide: ${ 'none' if time_source else 'part' }
- id: subdev
  label: Subdevices
  dtype: string
  default: ''
  hide: ${ 'none' if subdev else 'part' }
- id: wire_format
  label: Wire Format
  dtype: enum
  options: [sc16, sc12, sc8]
  hide: part
- id: lead
  label: Lead (s)
  dtype: real
  default: '0.04'
  hide: part
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'radio') }
  hide: all

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }

templates:
  imports: from gnuradio import stbc
  make: stbc.radio_sink(${device}, ${n_tx}, ${freq}, ${rate}, gain=${gain}, antenna=${antenna}, channels=${channels}, lo_offset=${lo_offset}, clock_source=${clock_source}, time_source=${time_source}, subdev=${subdev}, wire_format='${wire_format}', lead=${lead})
  callbacks:
  - try_gain(${gain})
  - set_freq(${freq})

file_format: 1
