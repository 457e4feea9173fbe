id: stbc_channel
label: MIMO Channel
category: '[Space-Time Codes]'
flags: [python]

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
  options: [jakes, rayleigh, rician, measured, awgn]
  option_labels: [Jakes, Rayleigh block fading, Rician, Measured taps, No fading]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: doppler
  label: Doppler
  dtype: real
  default: '0.001'
  hide: ${ 'none' if model in ('jakes', 'rician') else 'all' }
- id: hold
  label: Symbols per Fade
  dtype: int
  default: '0'
  hide: ${ 'none' if model in ('rayleigh', 'measured') or model == 'rician' and not doppler else 'all' }
- id: k_factor
  label: K Factor
  dtype: real
  default: '4'
  hide: ${ 'none' if model == 'rician' else 'all' }
- id: taps
  label: Taps (.npy)
  dtype: file_open
  default: ''
  hide: ${ 'none' if model == 'measured' else 'all' }
- id: profile
  label: Tap Powers
  dtype: real_vector
  default: '[1]'
  hide: ${ 'all' if model in ('measured', 'awgn') else 'part' }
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
  hide: ${ 'part' if sps == 1 else 'none' }
- id: signal_power
  label: Signal Power
  category: Radio
  dtype: real
  default: '1'
  hide: part
- id: cfo
  label: Carrier Offset
  category: Radio
  dtype: real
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
  dtype: real
  default: '0'
  hide: ${ 'none' if delay else 'part' }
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

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

asserts:
- ${ 1 <= n_tx <= 64 }
- ${ 1 <= n_rx <= 8 }
- ${ 0 <= doppler <= 0.5 }
- ${ 0 <= tx_correlation <= 1 and 0 <= rx_correlation <= 1 }
- ${ hold >= 0 and delay >= 0 and seed >= 0 }
- ${ sps >= 1 and signal_power > 0 }
- ${ model != 'measured' or len(taps) > 0 }

templates:
  imports: from gnuradio import stbc
  make: |-
    stbc.channel(
        ${n_tx}, ${n_rx}, model='${model}', snr_db=${snr_db}, seed=${seed},
    % if model == 'measured':
        taps=${taps}, hold=${hold},
    % elif model == 'rician':
        k_factor=${k_factor}, doppler=${doppler}, hold=0 if ${doppler} else ${hold},
    % elif model == 'rayleigh':
        hold=${hold},
    % elif model == 'jakes':
        doppler=${doppler},
    % endif
    % if model not in ('measured', 'awgn'):
        profile=${profile}, tx_correlation=${tx_correlation}, rx_correlation=${rx_correlation},
    % endif
        sps=${sps}, signal_power=${signal_power}, cfo=${cfo}, ppm=${ppm}, delay=${delay},
        gain_db=${gain_db}, dc_db=${dc_db}, tag_csi=${tag_csi}, csi_interval=${csi_interval})
  callbacks:
  - set_snr_db(${snr_db})
  - set_cfo(${cfo})
  - set_doppler(${doppler if model in ('jakes', 'rician') else 0})

documentation: |-
  Fading, multipath, offsets and noise between any numbers of antennas. Links have unit mean energy.

  SNR: one user's mean received power per antenna, over the noise per symbol-spaced sample. After a Transmitter, set Samples per Symbol, and set Signal Power to stbc.transmitter(code, sps).signal_power().

  Doppler and Carrier Offset are fractions of the symbol rate. Tap Powers are a symbol apart.

  Symbols per Fade: 0 draws a new fade, or takes the next snapshot, at each packet_len tag.

  Taps: a .npy file, [snapshot, rx, tx, tap].

  Tag the Channel: adds the tags csi and noise_var, which decoders read.

file_format: 1
