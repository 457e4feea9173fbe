# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_transmitter
label: Space-Time Transmitter (MIMO)
category: '[Space-Time Codes]/Links'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: '"dustm:tx=2,rate=2"'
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
- id: fec
  label: Error Correction
  dtype: enum
  options: [none, conv, 'ldpc:rate=1/3', ldpc, 'ldpc:rate=2/3', 'ldpc:rate=3/4', 'ldpc:rate=5/6']
  option_labels: [None, 'Convolutional, rate 1/2', 'LDPC, rate 1/3', 'LDPC, rate 1/2', 'LDPC, rate 2/3', 'LDPC, rate 3/4', 'LDPC, rate 5/6']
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
- id: timed_rate
  label: Timed at Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if timed_rate else 'part' }
- id: queue_limit
  label: Queue Limit (bytes)
  dtype: int
  default: 64 * 2**20
  hide: part
- id: packet_size
  label: Untagged Packet Size
  dtype: int
  default: '256'
  hide: part
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'transmitter') }
  hide: all

inputs:
- label: bytes
  domain: stream
  dtype: byte
  optional: true
- id: pdus
  domain: message
  optional: true
- id: follow
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.stbc').stbc.grc.n_tx(locals()) }

templates:
  imports: |-
    import time
    from gnuradio import stbc
  make: |-
    stbc.transmitter(${code}, waveform=${waveform}, sps=stbc.grc.sps_of(${waveform}, ${sps}), users=${users}, user=${user}, downlink=${downlink}, fingers=${fingers}, fec='${fec}', peak=${peak}, padding=${padding}, queue_limit=${queue_limit}, packet_size=${packet_size}, slot=${slot}, beacon=${beacon}, fills_idle=${fills_idle} or not ${slot}, continuous=${continuous}, tail=${tail}, follow=${follow}, levels=${levels})
    if ${timed_rate}:
        self.${id}.set_time(time.time(), ${timed_rate}, lead=0.3)
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/stbc/transmitter.h>', '#include <chrono>']
  declarations: gr::stbc::transmitter::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    {
        gr::stbc::transmitter::options stbc_settings;
        ${cpp.sender(context.kwargs)}
        stbc_settings.fec = ${cpp.of(fec)};
        stbc_settings.queue_limit = ${cpp.of(queue_limit)};
        stbc_settings.packet_size = ${cpp.of(packet_size)};
        this->${id} = gr::stbc::transmitter::make(${cpp.codes(code)[0]}, stbc_settings);
    }
    % if timed_rate():
    this->${id}->set_time(std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count(), ${cpp.of(timed_rate)}, 0.3);
    % endif
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_code(std::vector{ ${', '.join(cpp.codes(code))} })
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
