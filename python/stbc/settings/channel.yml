# SPDX-License-Identifier: GPL-3.0-or-later
# The settings of the channel model, and its blocks. table.py explains the fields.
# In `when`, `type` is that of the samples: complex, float, or fingers.

settings:
  model:
    type: choice
    none: '"measured" if there are `taps`, and otherwise "rayleigh"'
    companion: jakes
    label: Model
    options:
      jakes: Jakes
      rayleigh: Rayleigh block fading
      rician: Rician
      measured: Measured taps
      awgn: No fading
      epa: 3GPP EPA
      eva: 3GPP EVA
      etu: 3GPP ETU
      tdl-a: 3GPP TDL-A
      tdl-b: 3GPP TDL-B
      tdl-c: 3GPP TDL-C
      tdl-d: 3GPP TDL-D
      tdl-e: 3GPP TDL-E
      cm1: UWB CM1
      cm2: UWB CM2
      cm3: UWB CM3
      cm4: UWB CM4
    face: always
    metavar: NAME
    help: >-
      The model: "rayleigh" or "rician" block fading, "jakes", "measured" taps, "awgn", 3GPP's
      "epa", "eva", "etu" or "tdl-a" to "tdl-e", or the UWB models "cm1" to "cm4" of IEEE 802.15.3a.
  snr_db:
    type: float
    none: no noise
    companion: 30
    range: [-100, .inf]
    label: SNR
    unit: dB
    face: always
    live: set_snr_db(${snr_db})
    help: >-
      One user's mean received power at an antenna over the noise in a symbol-spaced sample, in dB.
  doppler:
    type: float
    none: 0.001 for "jakes", and otherwise 0
    companion: 0.001
    range: [0, 0.5]
    label: Doppler
    unit: symbol rates
    when: model in ('jakes', 'rician', 'epa', 'eva', 'etu') or model.startswith('tdl')
    face: always
    live: set_doppler(${doppler if model in ('jakes', 'rician', 'epa', 'eva', 'etu') or model.startswith('tdl') else 0})
    cpp_live: >-
      set_doppler(${cpp.of(doppler) if model in ('jakes', 'rician', 'epa', 'eva', 'etu') or model.startswith('tdl') else 0})
    help: The largest Doppler shift, as a fraction of the symbol rate.
  hold:
    type: int
    none: one fade for each burst or array; a stream without bursts fades in about 2000 symbols
    range: [0, 1.0e+15]
    label: Fade Length
    unit: symbols
    when: >-
      model not in ('jakes', 'awgn') and
      not (doppler and (model in ('rician', 'epa', 'eva', 'etu') or model.startswith('tdl')))
    needs: block fading
    help: >-
      The symbols in one block fade or measured snapshot. With 0, only a packet_len tag brings a
      new one.
  k_factor:
    type: float
    default: 4
    range: [0, 1.0e+9]
    label: K Factor
    when: model == 'rician'
    needs: model=rician
    face: always
    help: >-
      For "rician": the direct path's power over the scattered power, as a ratio.
  taps:
    type: file
    label: Taps File
    when: model == 'measured'
    face: always
    help: >-
      Measured taps a symbol apart, [snapshot, rx, tx, tap], as an array or a .npy, .npz or .mat
      file.
  taps_axes:
    type: text
    none: they are told from the shape, and refused if that leaves a doubt
    label: Axes of the Taps
    when: model == 'measured'
    needs: taps
    metavar: NAME,...
    help: >-
      The axes of `taps` by name, such as "rx,tx,tap,snapshot". In place of "tap", a frequency
      response has "subcarrier" if it starts at the lowest, or "bin" if it is in an FFT's order.
  normalise:
    type: choice
    annotation: bool
    none: they are left as they are, with a warning if they are far from that
    companion: 'None'
    label: Normalise the Taps
    options: {'None': 'No, but warn', 'True': To unit energy, 'False': 'No'}
    when: model == 'measured'
    needs: taps
    argument: ${normalise}
    help: Whether to scale `taps` to a mean energy of 1 in a link, which the SNR assumes.
  profile:
    type: floats
    none: flat fading
    companion: [1]
    label: Power Delay Profile
    tab: Multipath
    when: model in ('jakes', 'rayleigh', 'rician')
    metavar: P,P,...
    help: The relative linear powers of taps that lie a symbol apart.
  delay_spread:
    type: float
    default: 0
    label: Delay Spread
    unit: samples
    tab: Multipath
    when: (model in ('jakes', 'rayleigh', 'rician') or model.startswith('tdl')) and type == 'complex'
    help: >-
      The rms delay spread in samples: that of a TDL model, or otherwise of an exponential power
      delay profile. A TDL model needs one; Companion gives it 1 in place of 0.
    argument: ${delay_spread} or int('${model}'.startswith('tdl'))
  path_delays:
    type: floats
    label: Path Delays
    unit: samples
    tab: Multipath
    when: &has_paths model in ('jakes', 'rayleigh', 'rician') and type == 'complex'
    help: The delays of your own paths, in samples, with any fraction. Each fades by itself.
  path_gains_db:
    type: floats
    none: equal powers
    label: Path Gains
    unit: dB
    tab: Multipath
    when: *has_paths
    help: The mean power of each of `path_delays`, in dB.
  sample_rate:
    type: hertz
    default: 0
    companion: 1.0e+6
    label: Sample Rate
    unit: Hz
    tab: Multipath
    when: model in ('epa', 'eva', 'etu') or model.startswith('cm') and type != 'fingers'
    needs: epa, eva, etu, or cm1 to cm4 without fingers
    face: always
    help: The sample rate in Hz, for the models whose delays are in seconds.
  delay:
    type: numbers
    default: 0
    range: [0, 1.0e+9]
    label: Delay
    unit: samples
    tab: Multipath
    help: The delay in samples, with any fraction, or a list with one for each transmitter.
  tx_correlation:
    type: float
    default: 0
    range: [0, 1]
    label: Transmit Correlation
    tab: Antennas
    when: model not in ('measured', 'awgn') and n_tx > 1
    needs: several transmit antennas that fade
    help: The correlation of neighbouring transmit antennas, from 0 to 1.
  rx_correlation:
    type: float
    default: 0
    range: [0, 1]
    label: Receive Correlation
    tab: Antennas
    when: model not in ('measured', 'awgn') and n_rx > 1
    needs: several receive antennas that fade
    help: The correlation of neighbouring receive antennas, from 0 to 1.
  levels:
    type: floats
    label: Users' Levels
    unit: dB
    tab: Antennas
    help: A level in dB for each transmitter, or for each input. The SNR is that at 0 dB.
  tx_skew:
    type: floats
    label: Transmit Skew
    unit: samples
    tab: Antennas
    when: &is_complex type == 'complex'
    help: A delay for each transmit antenna, in samples.
  rx_skew:
    type: floats
    label: Receive Skew
    unit: samples
    tab: Antennas
    when: *is_complex
    help: A delay for each receive antenna, in samples.
  noise_db:
    type: floats
    label: Extra Noise
    unit: dB
    tab: Antennas
    help: Extra noise for each receive antenna, in dB above that of the SNR.
  cfo:
    type: numbers
    default: 0
    range: [-0.5, 0.5]
    label: CFO
    unit: symbol rates
    tab: Radio
    live: set_cfo(stbc.grc.common(${cfo}))
    cpp_live: set_cfo(${cpp.of(cfo) if isinstance(cfo(), (int, float)) else 0})
    help: >-
      The carrier frequency offset, as a fraction of the symbol rate, or a list with one for each
      transmitter. Only a single offset can change while the block runs.
  ppm:
    type: float
    default: 0
    label: Clock Offset
    unit: ppm
    tab: Radio
    help: By how much the receiver's sample clock is fast, in parts per million.
  gain_db:
    type: float
    default: 0
    range: [-150, 150]
    label: Gain
    unit: dB
    tab: Radio
    flag: --gain
    help: A gain on signal, noise and DC alike, in dB.
  dc_db:
    type: float
    none: no offset
    range: [-.inf, 100]
    label: DC Offset
    unit: dB
    tab: Radio
    flag: --dc
    help: A DC offset, in dB over the mean received signal.
  backoff_db:
    type: float
    none: linear amplifiers
    range: [-30, .inf]
    label: Amplifier Back-off
    unit: dB
    tab: Radio
    flag: --backoff
    help: >-
      The input back-off of each transmit antenna's amplifier (Rapp's model): by how many dB it
      saturates above that antenna's share of the signal power.
  senders:
    type: int
    default: 1
    label: Transmitters
    tab: Radio
    when: backoff_db not in (None, float('inf'))
    needs: backoff_db
    help: For `backoff_db`, the number of transmitters that share the inputs.
  phase_noise:
    type: float
    default: 0
    range: [0, 0.1]
    label: Phase Noise
    unit: symbol rates
    tab: Radio
    when: *is_complex
    help: The linewidth of the receiver's oscillator, as a fraction of the symbol rate.
  iq_imbalance:
    type: floats
    label: IQ Imbalance
    unit: dB, degrees
    tab: Radio
    when: *is_complex
    metavar: DB[,DEGREES]
    help: The receiver's gain of Q over I in dB, or that and a phase error in degrees.
  tone:
    field: none
    type: float
    none: no tone
    label: Tone
    unit: symbol rates
    tab: Radio
    when: *is_complex
    help: The frequency of an interfering tone, as a fraction of the symbol rate.
  tone_db:
    type: float
    default: 0
    range: [-100, 100]
    label: Tone Level
    unit: dB
    tab: Radio
    when: type == 'complex' and tone is not None
    needs: tone
    face: always
    help: That tone's power, in dB over the mean received signal.
  interferer:
    type: file
    label: Interferer
    tab: Radio
    when: *is_complex
    help: >-
      Samples that interfere from one direction: a recording, an array or a .npy file.
  interferer_db:
    type: float
    default: 0
    range: [-100, 100]
    label: Interferer Level
    unit: dB
    tab: Radio
    when: type == 'complex' and interferer is not None and len(interferer)
    needs: interferer
    face: always
    help: Their power, in dB over the mean received signal.
  real:
    type: bool
    none: true for the UWB models
    help: Whether samples are real, as a PPM pulse shaper's are.
  type:
    type: choice
    default: complex
    label: Samples
    options: {complex: Complex, float: Real, fingers: PPM slots to fingers}
    tab: PPM
    keyword: false
    help: >-
      Complex baseband; real samples, for a PPM Pulse Shaper's waveform, which take no Doppler
      shift; or from PPM slots to fingers, which stands for shaper, channel and Rake together.
  fingers:
    type: int
    default: 0
    companion: 8
    range: [0, 256]
    label: Rake Fingers
    tab: PPM
    when: type == 'fingers'
    face: always
    help: If above 0, the channel runs from PPM slots to so many Rake fingers, with no waveform.
  sample_rate_ghz:
    field: none
    type: float
    default: 16
    label: Sample Rate
    unit: GHz
    tab: PPM
    when: model.startswith('cm') and type != 'fingers' and not sample_rate
    needs: cm1 to cm4, and neither fingers nor sample_rate
    face: always
    help: The sample rate for the UWB models, in GHz, unless `sample_rate` gives it.
  pulse_width_ns:
    type: float
    default: 0.5
    range: [0.01, 100]
    label: Pulse Width
    unit: ns
    tab: PPM
    when: &has_fingers model.startswith('cm') and type == 'fingers'
    needs: cm1 to cm4 and fingers
    help: The width of the pulse that the Rake fingers correlate with, in ns.
  pulse:
    type: choice
    default: gaussian
    label: Pulse
    options: {gaussian: Gaussian, monocycle: Monocycle, doublet: Doublet}
    tab: PPM
    when: *has_fingers
    needs: cm1 to cm4 and fingers
    help: >-
      The pulse's shape: "gaussian", or its first or second derivative, "monocycle" or "doublet".
  signal_power:
    type: numbers
    annotation: float | str
    none: that and `sps` are read from the sender's tags, and are otherwise 1
    companion: '"auto"'
    range: [1.0e-20, 1.0e+20]
    label: Signal Power
    options: {'"auto"': From the sender, '1': '1'}
    tab: Advanced
    help: >-
      The transmitted power, summed over the antennas, to which the SNR refers. With "auto" the
      block reads that, and `sps`, from the tags of a transmitter, a framer or an encoder.
  sps:
    type: int
    default: 1
    range: [1, 64]
    label: Samples per Symbol
    tab: Advanced
    help: Samples per symbol of the input, if its tags do not tell.
  tag_csi:
    type: choice
    annotation: bool
    none: if a coherent code's encoder feeds the block
    companion: 'None'
    label: Tag the Channel
    options: {'None': For a coherent Encoder, 'True': 'Yes', 'False': 'No'}
    tab: Advanced
    argument: ${tag_csi}
    help: Whether to add the tags csi and noise_var, from which decoders learn the true channel.
  csi_interval:
    field: none
    type: int
    default: 16
    label: Tag Every
    unit: symbols
    tab: Advanced
    when: str(tag_csi) != 'False'
    help: The symbols between those tags, while the channel changes continuously.
  seed:
    type: int
    default: 0
    label: Seed
    tab: Advanced
    help: The seed of the random numbers. The same seed gives the same result.

blocks:
  channel:
    label: MIMO Channel
    category: 2 Channel and Radios
    about: |-
      Returns a block that models a MIMO channel: fading, multipath, offsets, a radio's faults and
      noise, between any numbers of antennas. Each link has unit mean energy.
    example: |-
      >>> block = stbc.channel(2, 2, model="jakes", snr_db=15)
      >>> block.set_snr_db(20)
    made_by: channels.channel
    is_open: true
    header: channel.h
    positional: [n_tx, n_rx]
    settings:
    - n_tx: {default: 2}
    - n_rx
    - model
    - snr_db
    - doppler
    - hold
    - k_factor
    - taps
    - taps_axes
    - normalise
    - profile
    - delay_spread
    - path_delays
    - path_gains_db
    - sample_rate: {when: "model in ('epa', 'eva', 'etu')"}
    - delay
    - tx_correlation
    - rx_correlation
    - levels
    - tx_skew
    - rx_skew
    - noise_db
    - cfo
    - ppm
    - gain_db
    - dc_db
    - backoff_db
    - senders
    - phase_noise
    - iq_imbalance
    - tone
    - tone_db
    - interferer
    - interferer_db
    - real
    - type: {argument: "'${type}'"}
    - fingers
    - sample_rate_ghz: &in_ghz {when: "model.startswith('cm') and type != 'fingers'"}
    - pulse_width_ns
    - pulse
    - signal_power
    - sps
    - tag_csi
    - csi_interval
    - seed
    inputs: &inputs
    - label: tx
      dtype: ${ 'complex' if type == 'complex' else 'float' }
      multiplicity: ${ n_tx }
    outputs: &outputs
    - label: rx
      dtype: ${ 'complex' if type == 'complex' else 'float' }
      vlen: ${ fingers if type == 'fingers' else 1 }
      multiplicity: ${ n_rx }
    call: stbc.grc.channel
    cpp_includes: [cmath]
    cpp_make: &cpp_make |-
      {
          stbc_channel_config stbc_config = stbc_channel_defaults();
          ${cpp.channel(context.kwargs)}
          this->${id} = gr::stbc::channel::make(stbc_config, ${cpp.csi_tags(context.kwargs)});
      }

  uwb_channel:
    label: UWB Channel (PPM)
    category: 2 Channel and Radios
    about: |-
      A block that models the channel of an impulse radio, whose samples are real. As it is dropped,
      it goes between a Differential PPM Encoder and its Decoder, and stands for the pulse shaper,
      the multipath and the Rake together. For the waveform between a Pulse Shaper and a Rake, set
      `type` to Real.

      For PPM in bursts, behind a Transmitter or a Framer, take the MIMO Channel.
    same_as: channel
    header: channel.h
    settings:
    - n_tx: {default: 2}
    - n_rx
    - model:
        companion: cm1
        options:
          cm1: CM1, line of sight
          cm2: CM2, up to 4 m
          cm3: CM3, 4 to 10 m
          cm4: CM4, dense multipath
          rayleigh: Rayleigh block fading
          measured: Measured taps
          awgn: No fading
        help: One of the UWB models of IEEE 802.15.3a, block fading, measured taps, or no fading.
    - snr_db: {help: "The received energy of a bit at an antenna over the noise density, in dB."}
    - type:
        default: fingers
        options: {fingers: PPM slots to fingers, float: Real}
        tab: General
        face: always
        argument: "'${type}'"
        help: From the amplitudes of PPM slots to Rake fingers, or real samples of a pulse waveform.
    - fingers: {tab: General, help: The number of Rake fingers.}
    - sample_rate_ghz: {<<: *in_ghz, tab: General, help: The waveform's sample rate.}
    - taps
    - taps_axes
    - normalise
    - hold: {when: "model != 'awgn'", tab: Advanced}
    - pulse_width_ns: {tab: Advanced}
    - pulse: {tab: Advanced}
    - tx_correlation
    - rx_correlation
    - levels
    - noise_db
    - signal_power: {help: "The energy of a bit, to which the SNR refers, or \"auto\" for the encoder's."}
    - seed
    inputs: *inputs
    outputs: *outputs
    call: stbc.grc.channel
    cpp_includes: [cmath]
    cpp_make: *cpp_make
