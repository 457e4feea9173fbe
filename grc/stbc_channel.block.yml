# SPDX-License-Identifier: GPL-3.0-or-later
id: stbc_channel
label: MIMO Channel
category: '[Space-Time Codes]/Channels and Pilots'
flags: [python, cpp]

parameters:
- id: n_tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '1'
- id: model
  label: Model
  dtype: enum
  options: [jakes, rayleigh, rician, measured, awgn, epa, eva, etu, cm1, cm2, cm3, cm4]
  option_labels: [Jakes, Rayleigh block fading, Rician, Measured taps, No fading, 3GPP EPA, 3GPP EVA, 3GPP ETU, UWB CM1, UWB CM2, UWB CM3, UWB CM4]
- id: type
  label: Samples
  dtype: enum
  options: [complex, float, fingers]
  option_labels: [Complex, Real, PPM slots to fingers]
  hide: ${ 'part' if type == 'complex' else 'none' }
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: doppler
  label: Doppler
  dtype: real
  default: '0.001'
  hide: ${ 'none' if model in ('jakes', 'rician', 'epa', 'eva', 'etu') else 'all' }
- id: hold
  label: Symbols per Fade
  dtype: int
  default: '0'
  hide: ${ 'all' if model in ('jakes', 'awgn') or model in ('rician', 'epa', 'eva', 'etu') and doppler else 'none' }
- id: k_factor
  label: K Factor
  dtype: real
  default: '4'
  hide: ${ 'none' if model == 'rician' else 'all' }
- id: taps
  label: Taps File
  dtype: file_open
  default: ''
  hide: ${ 'none' if model == 'measured' else 'all' }
- id: normalise
  label: Normalise the Taps
  dtype: enum
  options: ['None', 'True', 'False']
  option_labels: ['No, but warn', To unit energy, 'No']
  hide: ${ 'part' if model == 'measured' else 'all' }
- id: profile
  label: Power Delay Profile
  dtype: real_vector
  default: '[1]'
  hide: ${ 'part' if model in ('jakes', 'rayleigh', 'rician') else 'all' }
- id: tx_correlation
  label: Transmit Correlation
  dtype: real
  default: '0'
  hide: ${ 'all' if model in ('measured', 'awgn') else 'part' }
- id: rx_correlation
  label: Receive Correlation
  dtype: real
  default: '0'
  hide: ${ 'all' if model in ('measured', 'awgn') else 'part' }
- id: tag_csi
  label: Tag the Channel
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if tag_csi else 'part' }
- id: csi_interval
  label: Symbols between Tags
  dtype: int
  default: '16'
  hide: ${ 'part' if tag_csi else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: sps
  label: Samples per Symbol
  category: Radio
  dtype: int
  default: '1'
  hide: ${ 'all' if signal_power == 'auto' else 'part' if sps == 1 else 'none' }
- id: signal_power
  label: Signal Power
  category: Radio
  dtype: raw
  default: '1'
  options: ['1', '"auto"']
  option_labels: ['1', From the transmitter]
  hide: part
- id: cfo
  label: Frequency Offset
  category: Radio
  dtype: raw
  default: '0'
  hide: ${ 'none' if cfo else 'part' }
- id: ppm
  label: Clock Offset (ppm)
  category: Radio
  dtype: real
  default: '0'
  hide: ${ 'none' if ppm else 'part' }
- id: delay
  label: Delay (samples)
  category: Radio
  dtype: raw
  default: '0'
  hide: ${ 'none' if delay else 'part' }
- id: levels
  label: Users' Levels (dB)
  category: Radio
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if levels else 'part' }
- id: gain_db
  label: Gain (dB)
  category: Radio
  dtype: real
  default: '0'
  hide: part
- id: dc_db
  label: DC Offset (dB)
  category: Radio
  dtype: raw
  default: None
  hide: part
- id: delay_spread
  label: Delay Spread (samples)
  category: Multipath
  dtype: real
  default: '0'
  hide: ${ ('none' if delay_spread else 'part') if model in ('jakes', 'rayleigh', 'rician') and type == 'complex' else 'all' }
- id: path_delays
  label: Path Delays (samples)
  category: Multipath
  dtype: real_vector
  default: '[]'
  hide: ${ ('none' if path_delays else 'part') if model in ('jakes', 'rayleigh', 'rician') and type == 'complex' else 'all' }
- id: path_gains_db
  label: Path Gains (dB)
  category: Multipath
  dtype: real_vector
  default: '[]'
  hide: ${ ('none' if path_gains_db else 'part') if model in ('jakes', 'rayleigh', 'rician') and type == 'complex' else 'all' }
- id: sample_rate
  label: Sample Rate (Hz)
  category: Multipath
  dtype: real
  default: 1e6
  hide: ${ 'none' if model in ('epa', 'eva', 'etu') else 'all' }
- id: tx_skew
  label: Transmit Skew (samples)
  category: Faults
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if type != 'complex' else 'none' if tx_skew else 'part' }
- id: rx_skew
  label: Receive Skew (samples)
  category: Faults
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if type != 'complex' else 'none' if rx_skew else 'part' }
- id: noise_db
  label: Extra Noise (dB)
  category: Faults
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if noise_db else 'part' }
- id: phase_noise
  label: Phase Noise
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'all' if type != 'complex' else 'none' if phase_noise else 'part' }
- id: iq_imbalance
  label: IQ Imbalance (dB, degrees)
  category: Faults
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if type != 'complex' else 'none' if iq_imbalance else 'part' }
- id: tone
  label: Tone
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'all' if type != 'complex' else 'part' if tone is None else 'none' }
- id: tone_db
  label: Tone Level (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'all' if tone is None else 'none' }
- id: interferer
  label: Interferer
  category: Faults
  dtype: file_open
  default: ''
  hide: ${ 'all' if type != 'complex' else 'none' if interferer else 'part' }
- id: interferer_db
  label: Interferer Level (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: ${ 'none' if interferer else 'all' }
- id: fingers
  label: Fingers
  category: UWB
  dtype: int
  default: '4'
  hide: ${ 'none' if type == 'fingers' else 'all' }
- id: sample_rate_ghz
  label: Sample Rate (GHz)
  category: UWB
  dtype: real
  default: '16'
  hide: ${ 'none' if model.startswith('cm') and type != 'fingers' else 'all' }
- id: pulse_width_ns
  label: Pulse Width (ns)
  category: UWB
  dtype: real
  default: '0.5'
  hide: ${ 'none' if model.startswith('cm') and type == 'fingers' else 'all' }
- id: pulse
  label: Pulse
  category: UWB
  dtype: enum
  options: [gaussian, monocycle, doublet]
  option_labels: [Gaussian, Monocycle, Doublet]
  hide: ${ 'part' if model.startswith('cm') and type == 'fingers' else 'all' }
- id: check
  label: Settings
  dtype: ${ __import__('gnuradio.stbc').stbc.grc.check(locals(), 'channel') }
  hide: all

inputs:
- label: tx
  domain: stream
  dtype: ${ 'complex' if type == 'complex' else 'float' }
  multiplicity: ${ n_tx }

outputs:
- label: rx
  domain: stream
  dtype: ${ 'complex' if type == 'complex' else 'float' }
  vlen: ${ fingers if type == 'fingers' else 1 }
  multiplicity: ${ n_rx }

templates:
  imports: from gnuradio import stbc
  make: |-
    <%! from gnuradio.stbc.grc import channel_arguments %>\
    stbc.channel(
        ${n_tx}, ${n_rx},
    % for name, expression in channel_arguments(model, type).items():
        ${name}=${expression.format_map(context.kwargs)},
    % endfor
        tag_csi=${tag_csi}, csi_interval=${csi_interval})
  callbacks:
  - set_snr_db(${snr_db})
  - set_cfo(stbc.grc.common(${cfo}))
  - set_doppler(${doppler if model in ('jakes', 'rician', 'epa', 'eva', 'etu') else 0})

cpp_templates:
  includes: ['#include <gnuradio/stbc/channel.h>', '#include <cmath>']
  declarations: gr::stbc::channel::sptr ${id};
  make: |-
    <%! from gnuradio.stbc.grc import cpp %>\
    {
        stbc_channel_config stbc_config = stbc_channel_defaults();
        ${cpp.channel(context.kwargs)}
        this->${id} = gr::stbc::channel::make(stbc_config, ${cpp.of(tag_csi)}, ${cpp.of(csi_interval)});
    }
  callbacks:
  - <%! from gnuradio.stbc.grc import cpp %>set_snr_db(${cpp.of(snr_db)})
  - <%! from gnuradio.stbc.grc import cpp %>set_cfo(${cpp.of(cfo) if isinstance(cfo(), (int, float)) else 0})
  - <%! from gnuradio.stbc.grc import cpp %>set_doppler(${cpp.of(doppler) if model in ('jakes', 'rician', 'epa', 'eva', 'etu') else 0})
  link: ['gnuradio::gnuradio-stbc']
  packages: [gnuradio-stbc REQUIRED]

file_format: 1
