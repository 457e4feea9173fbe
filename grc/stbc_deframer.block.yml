# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_deframer
label: Space-Time Deframer (MIMO)
category: '[Space-Time Codes]/Links'
flags: [python, cpp]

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
  hide: ${ 'none' if users > 1 and downlink else 'all' }
- id: slot
  label: TDMA Slot (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if slot else 'part' }
- id: beacon
  label: Beacon Every (slots)
  dtype: int
  default: '0'
  hide: ${ 'none' if beacon else 'part' }
- id: fingers
  label: PPM Fingers
  dtype: int
  default: '4'
  hide: part
- id: only_failures
  label: Status Reports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Every burst, Failed bursts]
  hide: ${ 'none' if only_failures else 'part' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'deframer') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- label: out
  domain: stream
  dtype: ${ 'float' if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 'complex' }
  vlen: ${ 2 * max(fingers, 1) if __import__('gnuradio.stbc').stbc.grc.is_real(locals()) else 1 }
  multiplicity: ${ n_rx }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ __import__('gnuradio.stbc').stbc.grc.channel_len(locals()) }
  multiplicity: ${ int(__import__('gnuradio.stbc').stbc.grc.is_coherent(locals())) }
  hide: ${ not __import__('gnuradio.stbc').stbc.grc.is_coherent(locals()) }
- id: status
  domain: message
  optional: true

templates:
  imports: from gnuradio import stbc
  make: stbc.deframer(${code}, n_rx=${n_rx}, waveform=${waveform}, sps=stbc.grc.sps_of(${waveform}, ${sps}), users=${users}, user=${user}, downlink=${downlink}, fingers=${fingers}, only_failures=${only_failures}, slot=${slot}, beacon=${beacon})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/stbc/framer.h>']
  declarations: gr::stbc::deframer::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    {
        gr::stbc::deframer::options stbc_settings;
        ${cpp.link(context.kwargs)}
        stbc_settings.n_rx = ${cpp.of(n_rx)};
        stbc_settings.only_failures = ${cpp.of(only_failures)};
        this->${id} = gr::stbc::deframer::make(${cpp.codes(code)[0]}, stbc_settings);
    }
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(${cpp.codes(code)[0]})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
