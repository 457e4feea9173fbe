# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time codes for GNU Radio.

The names in __all__ are the public interface; the modules below are not. Their help is in help.txt.
"""

import sys
from dataclasses import fields

from . import channels, grc, lab, radio, reference, theory
from .channels import apply_channel, channel
from .codes import code
from .downlink import despread, spread
from .dustm import dustm_codebook, dustm_design
from .lab import ber, plot
from .measuring import measure
from .meters import status_panel
from .radio import radio_sink, radio_source
from .recording import recording_sink, recording_source
from .stbc_python import (
    __version__,
    channel_estimator,
    decoder,
    deframer,
    despreader,
    encoder,
    error_meter,
    framer,
    pilot_inserter,
    pulse_shaper,
    rake,
    receiver,
    spreader,
    transmitter,
)
from .transfer_blocks import file_transfer_sink, file_transfer_source
from .wrappers import fec_decoder, fec_encoder, simd, simd_available

__all__ = [
    "__version__",
    "apply_channel",
    "ber",
    "channel",
    "channel_estimator",
    "code",
    "decoder",
    "deframer",
    "despread",
    "despreader",
    "dustm_codebook",
    "dustm_design",
    "encoder",
    "error_meter",
    "fec_decoder",
    "fec_encoder",
    "file_transfer_sink",
    "file_transfer_source",
    "framer",
    "grc",
    "measure",
    "pilot_inserter",
    "plot",
    "pulse_shaper",
    "radio_sink",
    "radio_source",
    "rake",
    "receiver",
    "recording_sink",
    "recording_source",
    "simd",
    "simd_available",
    "spread",
    "spreader",
    "status_panel",
    "theory",
    "transmitter",
]

_channel, _radio = fields(channels.ChannelSettings), fields(radio.Radio)
_simulated = [each for each in _channel if each.name not in lab.points.SET_BY_THE_SIMULATOR]
reference.attach(
    sys.modules[__name__],
    {
        "channel": _channel,
        "apply_channel": _channel,
        "ber": [*fields(lab.points.Setup), *_simulated],
        "radio_sink": _radio,
        "radio_source": [each for each in _radio if each.name != "lead"],
    },
)
