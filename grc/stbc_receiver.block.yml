# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_receiver
label: Space-Time Receiver (MIMO)
category: '[Space-Time Codes]/Links'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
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
- id: detector
  label: Detector
  dtype: string
  default: ''
  hide: ${ 'none' if detector else 'part' }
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
- id: symbols
  label: Symbols for Plots
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if symbols else 'part' }
- id: soft
  label: Soft Output
  dtype: enum
  options: [none, llr, samples, bytes]
  option_labels: ['No', LLRs, Synchronised samples, Bytes and EVM]
  hide: ${ 'part' if soft == 'none' else 'none' }
- id: only_failures
  label: Status Reports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Every burst, Failed bursts]
  hide: ${ 'none' if only_failures else 'part' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'none' if threads > 1 else 'part' }
- id: budget
  label: Work Budget
  dtype: real
  default: '1.0'
  hide: ${ 'part' if budget == 1 else 'none' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'receiver') }
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- id: pdus
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
  hide: ${ not symbols }
- id: status
  domain: message
  optional: true
- id: soft
  domain: message
  optional: true
  hide: ${ soft == 'none' }

templates:
  imports: from gnuradio import stbc
  make: stbc.receiver(${code}, n_rx=${n_rx}, detector=${detector}, waveform=${waveform}, sps=stbc.grc.sps_of(${waveform}, ${sps}), users=${users}, user=${user}, downlink=${downlink}, fingers=${fingers}, symbols=${symbols}, only_failures=${only_failures}, slot=${slot}, beacon=${beacon}, soft='${soft}', threads=${threads}, budget=${budget})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/stbc/receiver.h>']
  declarations: gr::stbc::receiver::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    {
        gr::stbc::receiver::options stbc_settings;
        ${cpp.link(context.kwargs)}
        stbc_settings.n_rx = ${cpp.of(n_rx)};
        stbc_settings.detector = ${cpp.of(detector)};
        stbc_settings.symbols = ${cpp.of(symbols)};
        stbc_settings.only_failures = ${cpp.of(only_failures)};
        stbc_settings.threads = ${cpp.of(threads)};
        stbc_settings.budget = ${cpp.of(budget)};
        stbc_settings.soft = ${cpp.of(soft)};
        this->${id} = gr::stbc::receiver::make(${cpp.codes(code)[0]}, stbc_settings);
    }
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(${cpp.codes(code)[0]})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
