"""SigMF recordings, read and written as streams."""

from .reader import Recording, open_recording
from .writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
