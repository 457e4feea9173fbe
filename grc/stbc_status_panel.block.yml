# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_status_panel
label: QT GUI Link Status
category: '[Space-Time Codes]/Meters'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: Receiver
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.status_panel(${title})
    ${gui_hint() % f'self.{id}.qwidget()'}

file_format: 1
