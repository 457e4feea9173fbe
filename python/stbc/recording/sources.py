# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens what a path names: a SigMF pair, collection or archive, a container, or raw samples.

Only metadata is read here. No name in it can lead to a file in another folder.
"""

from __future__ import annotations

import io
import tarfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path, PurePosixPath
from typing import Any

from ..files import is_descriptor, require_file
from ..json_stream import read_object
from . import metadata
from .containers import open_container
from .datatypes import RAW_SUFFIXES, READ_NAMES, Datatype
from .file_names import take_from_name
from .pipes import Pipe
from .samples import MAX_CHANNELS, Dataset, Recording, side_by_side
from .sigmf import describe, parse_recording

_MAX_MEMBERS = 1024
_MAX_HEADER = 1 << 16  # bytes


class _Folder:
    """Files on disk, by their bare names."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def locate(self, name: str) -> tuple[Path, int, int]:
        """The file that holds it, its first byte there, and its size."""
        require_file(path := self._path / name)
        return path, 0, path.stat().st_size

    @contextmanager
    def reading(self, name: str) -> Iterator[Callable[[int], bytes]]:
        """Yields a function that reads a metadata file up to its end."""
        path, start, size = self.locate(name)
        metadata.check_size(size)
        with path.open("rb") as file:
            file.seek(start)
            yield lambda n: file.read(max(0, min(n, start + size - file.tell())))


class _Headers(io.FileIO):
    """A tar file. Its long names and extended headers are read at whatever size they claim."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= _MAX_HEADER:
            raise ValueError(f"a header in it has {size} bytes, and the limit is {_MAX_HEADER}")
        return super().read(size)


class _Archive(_Folder):
    """The files of a tar, read in place."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            with _Headers(path) as file, tarfile.open(mode="r:", fileobj=file) as archive:
                members = list(islice(archive, _MAX_MEMBERS + 1))
        except (tarfile.TarError, RecursionError) as error:
            raise ValueError(f"it is not a whole, uncompressed tar archive: {error}") from None
        if len(members) > _MAX_MEMBERS:
            raise ValueError(f"an archive has at most {_MAX_MEMBERS} members")
        self.members = {
            PurePosixPath(m.name).name: m for m in members if m.isreg() and not m.issparse()
        }

    def locate(self, name: str) -> tuple[Path, int, int]:
        if name not in self.members:
            raise ValueError(f"the archive has no file {name!r:.60}")
        member = self.members[name]
        return (
            self._path,
            member.offset_data,
            min(member.size, self._path.stat().st_size - member.offset_data),
        )


def _bare(name: Any) -> str:
    if not isinstance(name, str) or name in ("", ".", "..") or set(name) & set("/\\\0"):
        raise ValueError(f"{name!r:.60} is not a bare file name")
    return name


def _open_pair(folder: _Folder, meta: str, datatype: str | None = None) -> Recording:
    """A datatype that is given holds only if the metadata's is plainly wrong."""
    with folder.reading(meta) as read:
        document, bursts = parse_recording(read)
    named = metadata.get(document["global"], "core:dataset")
    data = _bare(named) if named else metadata.with_ending(Path(meta), metadata.DATA).name
    try:
        place = folder.locate(data)
    except ValueError as error:
        raise ValueError(f"it holds no samples: {error}") from None
    recording = describe(document, bursts.copy(), *place)
    dataset = recording.datasets[0]
    form, excerpt = dataset.datatype, dataset.excerpt()
    if datatype and (form.is_absurd(excerpt) or form.other_floats(excerpt)):
        document["global"]["core:datatype"] = datatype
        recording = describe(document, bursts, *place)
    elif not datatype:
        form.check(excerpt, data)
    recording.files.append(folder.locate(meta)[0])
    return recording


def _open_collection(folder: _Folder, name: str) -> Recording:
    with folder.reading(name) as read:
        collection = read_object(read, {}, metadata.is_read).get("collection")
    streams = metadata.get(collection, "core:streams") if isinstance(collection, dict) else None
    if not isinstance(streams, list) or not 1 <= len(streams) <= MAX_CHANNELS:
        raise ValueError(f"core:streams must list 1 to {MAX_CHANNELS} recordings")
    names = metadata.stream_names(streams)
    members = [_open_pair(folder, metadata.meta_path(Path(_bare(n))).name) for n in names]
    if len({str(each.take[1]) for each in members if each.take[0] == Path(name).stem}) > 1:
        raise ValueError("its members are from different runs, as one was cut off: write it again")
    recording = replace(side_by_side(members), assumed=[])
    recording.files.append(folder.locate(name)[0])
    return recording


def _open_archive(path: Path) -> Recording:
    archive = _Archive(path)
    collections, pairs = (
        [name for name in archive.members if name.endswith(suffix) and not name.startswith("._")]
        for suffix in (metadata.COLLECTION, metadata.META)
    )
    if len(collections) == 1:
        return _open_collection(archive, collections[0])
    if len(pairs) != 1:
        raise ValueError(
            f"it holds {len(pairs)} recordings, and no one collection that orders them"
        )
    return _open_pair(archive, pairs[0])


def _open_raw(path: Path, datatype: str | None, n_channels: int) -> Recording:
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(
            f"{n_channels} interleaved channels are out of range: use 1 to {MAX_CHANNELS}"
        )
    named = datatype or READ_NAMES.get(path.suffix[1:].lower())
    form = Datatype.parse(named or "cf32")
    assumed = [] if named else ["the samples are complex float32, cf32 (--datatype)"]
    assumed.append(
        "a raw file holds one antenna (--interleaved)"
        if n_channels == 1
        else f"the {n_channels} antennas alternate sample by sample; if they lie one after the "
        "other, as UHD's rx_to_file.py writes them, split the file into one for each"
    )
    if is_descriptor(path):
        return Recording([Pipe(path, form, n_channels)], [path], assumed=assumed)
    n_samples = path.stat().st_size // (form.size * n_channels)
    if not n_samples:
        raise ValueError("it holds no samples")
    dataset = Dataset(path, form, n_channels, [(0, n_samples)])
    if not named and (other := form.other_floats(dataset.excerpt())):
        warnings.warn(f"{path} looks like {other[1]}, and is read as {other[0]}", stacklevel=2)
        return _open_raw(path, other[0], n_channels)
    form.check(dataset.excerpt(), path)
    return Recording([dataset], [path], assumed=assumed)


def _open(path: Path, datatype: str | None, n_channels: int) -> Recording:
    if is_descriptor(path):
        return _open_raw(path, datatype, n_channels)
    meta, suffix = metadata.meta_path(path), path.suffix.lower()
    if not (meta.exists() and suffix not in (metadata.ARCHIVE, metadata.COLLECTION)):
        require_file(path)
        meta = path
    try:
        if meta.suffix.lower() == metadata.META:
            pair = _open_pair(_Folder(meta.parent), meta.name, datatype)
            # A raw file is not the stem of a pair that happens to lie beside it.
            is_raw = path.is_file() and (
                suffix in (*RAW_SUFFIXES, ".wav", ".npy") or suffix[1:] in READ_NAMES
            )
            if not is_raw or path in pair.files:
                return pair
        if suffix == metadata.COLLECTION:
            return _open_collection(_Folder(path.parent), path.name)
        is_archive = suffix == metadata.ARCHIVE or f"{metadata.ARCHIVE}." in path.name[-10:].lower()
        if container := open_container(path, is_archive):
            return take_from_name(container, path.name)
        if is_archive:
            return _open_archive(path)
        if suffix == metadata.DATA and not datatype:
            raise ValueError(
                f"{metadata.meta_path(path)} does not exist; give a datatype to read it raw"
            )
        return take_from_name(_open_raw(path, datatype, n_channels), path.name)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def _numbered(name: str | Path) -> list[str | Path]:
    """NAME{}.cf32 stands for a file for each antenna, from 0 up, as it does when it is written."""
    if "{}" not in str(name) or Path(name).exists():
        return [name]
    each = (str(name).replace("{}", str(i)) for i in range(MAX_CHANNELS + 1))
    return [next(each), *takewhile(lambda path: Path(path).exists(), each)]


def open_recording(
    sources: str | Path | Sequence[str | Path], datatype: str | None = None, interleaved: int = 1
) -> Recording:
    """The channels of one or more sources, in turn. The last two describe raw files."""
    names = [sources] if isinstance(sources, (str, Path)) else sources
    names = [each for name in names for each in _numbered(name)]
    if not names:
        raise ValueError("name one or more recordings")
    recording = side_by_side([_open(Path(name), datatype, interleaved) for name in names])
    if datatype and any(each.datatype != Datatype.parse(datatype) for each in recording.datasets):
        warnings.warn(
            f"the datatype {datatype} has no effect: the metadata names another", stacklevel=2
        )
    if interleaved > 1 and any(each.n_channels != interleaved for each in recording.datasets):
        warnings.warn("--interleaved has no effect: the file says its channels", stacklevel=2)
    return recording
