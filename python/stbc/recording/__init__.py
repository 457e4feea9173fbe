"""SigMF and raw recordings, read and written as streams."""

from .samples import Recording
from .sources import open_recording
from .writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
