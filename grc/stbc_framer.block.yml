# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_framer
label: Space-Time Framer (MIMO)
category: '[Space-Time Codes]/Links'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"alamouti"'
  options: ['"alamouti"', '"alamouti:mod=16qam"', '"ostbc:tx=4"', '"siso"', '"golden"', '"vblast"', '"trstbc"', '"dustm:design=alamouti"', '"dustm:tx=2,rate=2"', '"cayley:tx=2"']
  option_labels: ['Alamouti, QPSK', 'Alamouti, 16-QAM', 'OSTBC, 4 tx, QPSK', 'One antenna, QPSK', 'Golden, QPSK', 'V-BLAST, 2 tx, QPSK', 'Time-reversal STBC', 'Differential Alamouti', 'Differential unitary', 'Cayley, 2 tx, 4-PAM']
- id: waveform
  label: Waveform
  dtype: string
  default: single
  options: [single, ofdm, 'ofdm:fft=256', 'ofdm:fft=1024,prefix=72']
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '2'
  hide: ${ 'all' if __import__('gnuradio.stbc').stbc.grc.sets_sps(waveform) else 'none' }
- id: frame_blocks
  label: Blocks per Untagged Frame
  dtype: int
  default: '0'
  hide: ${ 'none' if frame_blocks else 'part' }
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: ${ 'none' if users > 1 else 'part' }
- id: downlink
  label: Downlink
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if users > 1 else 'all' }
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if users > 1 and not downlink else 'all' }
- id: slot
  label: TDMA Slot (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if slot or (users > 1 and not downlink) else 'part' }
- id: beacon
  label: Beacon Every (slots)
  dtype: int
  default: '0'
  hide: ${ 'none' if beacon else 'part' }
- id: fills_idle
  label: Idle Slots
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Zeros, Left out]
  hide: ${ 'part' if slot else 'all' }
- id: levels
  label: Downlink Levels (dB)
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if levels else 'part' }
- id: follow
  label: Follow a Beacon
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if follow else 'part' }
- id: continuous
  label: Stream
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bursts, Continuous]
  hide: ${ 'none' if continuous else 'part' }
- id: tail
  label: Final Zeros (samples)
  dtype: int
  default: '3000000'
  hide: ${ 'part' if continuous else 'all' }
- id: fingers
  label: PPM Fingers
  dtype: int
  default: '4'
  hide: part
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
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'framer') }
  hide: all

inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 'complex' }
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) * (max(users, 1) if downlink else 1) }
- id: follow
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

templates:
  imports: from gnuradio import stbc
  make: stbc.framer(${code}, waveform=${waveform}, sps=stbc.grc.sps_of(${waveform}, ${sps}), blocks=${frame_blocks}, users=${users}, user=${user}, downlink=${downlink}, fingers=${fingers}, peak=${peak}, padding=${padding}, slot=${slot}, beacon=${beacon}, fills_idle=${fills_idle} or not ${slot}, continuous=${continuous}, tail=${tail}, follow=${follow}, levels=${levels})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/stbc/framer.h>']
  declarations: gr::stbc::framer::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    {
        gr::stbc::framer::options stbc_settings;
        ${cpp.sender(context.kwargs)}
        stbc_settings.blocks = ${cpp.of(frame_blocks)};
        this->${id} = gr::stbc::framer::make(${cpp.codes(code)[0]}, stbc_settings);
    }
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(std::vector{ ${', '.join(cpp.codes(code))} })
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
