# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time codes for GNU Radio.

The names in __all__ are the public interface; the modules below are not.
"""

from . import grc, theory
from .channels import apply_channel, channel
from .codes import code
from .downlink import despread, spread
from .dustm import dustm_codebook, dustm_design
from .lab import ber
from .measuring import measure
from .meters import error_meter, status_panel
from .radio import radio_sink, radio_source
from .recording import recording_sink, recording_source
from .stbc_python import (
    __version__,
    channel_estimator,
    decoder,
    deframer,
    despreader,
    encoder,
    fec_decoder,
    fec_encoder,
    framer,
    pilot_inserter,
    pulse_shaper,
    rake,
    receiver,
    simd,
    simd_available,
    spreader,
    transmitter,
)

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
    "framer",
    "grc",
    "measure",
    "pilot_inserter",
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
