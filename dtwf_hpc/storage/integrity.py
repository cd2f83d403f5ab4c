"""Notice damage that HDF5 itself would pass over, hang on or crash on.

HDF5 checksums its object headers, but not the heaps that hold text, the indices of a dataset's
chunks, or a dataset of one number. So a result lists a CRC-32 for each attribute and dataset that
dtwf-hpc wrote. The list is of values, not of the file's bytes, so users can add their own entries.
"""

import io
import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import h5py
import numpy as np

CHECKSUMS = "checksums"
# The layout of a "global heap collection", from the HDF5 file format's specification.
_HEAP_START = b"GCOL\x01"
_HEAP_HEADER = struct.Struct("<8xQ")  # The heap's size.
_OBJECT_HEADER = struct.Struct("<H6xQ")  # The object's index and size. Index 0 is the free space.
_FLETCHER_BYTES = 4


class Damage(Exception):
    """Its text names the part of the file."""


class HeapCheckingReader(io.RawIOBase):
    """A file for HDF5 to read, which withholds a heap that would send it round an endless loop."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        if self._file.read(len(_HEAP_START)) == _HEAP_START and not self._is_sound_heap(start):
            raise Damage("the heap that holds its text")
        self._file.seek(start)
        return int(self._file.readinto(buffer))  # type: ignore[attr-defined]

    def _is_sound_heap(self, start: int) -> bool:
        """Whether the heap's objects, laid end to end, fill it."""
        file_size = self._file.seek(0, os.SEEK_END)
        if start + _HEAP_HEADER.size > file_size:
            return False
        end = start + self._fields(_HEAP_HEADER, start)[0]
        place = start + _HEAP_HEADER.size
        while place + _OBJECT_HEADER.size <= end <= file_size:
            index, size = self._fields(_OBJECT_HEADER, place)
            if index == 0:
                return place + size == end
            place += _OBJECT_HEADER.size + (size + 7) // 8 * 8
        return place <= end <= file_size

    def _fields(self, header: struct.Struct, place: int) -> tuple[int, ...]:
        self._file.seek(place)
        return header.unpack(self._file.read(header.size))


def values_of(dataset: Any) -> Any:
    """HDF5 trusts the index for a chunk's length, and reads past the end of a short one."""
    if dataset.fletcher32:
        is_packed = dataset.id.get_create_plist().get_nfilters() > 1  # As h5repack can leave it.
        least = 0 if is_packed else math.prod(dataset.chunks) * dataset.dtype.itemsize
        for index in range(dataset.id.get_num_chunks()):
            if dataset.id.get_chunk_info(index).size < least + _FLETCHER_BYTES:
                raise Damage(dataset.name)
    return dataset[()]


def _checksum(value: Any) -> int:
    if isinstance(value, str):
        return zlib.crc32(value.encode(errors="surrogateescape"))
    array = np.asarray(value)
    if array.dtype.kind == "O":  # Texts of varying lengths.
        return zlib.crc32(ascii(array.tolist()).encode())
    return zlib.crc32(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes())


def _entries(member: Any) -> Iterator[tuple[str, str]]:
    """(path, name) for each attribute, and (path, "") for each dataset's values."""
    yield from ((member.name, name) for name in member.attrs)
    if isinstance(member, h5py.Group):
        for child in member.values():
            yield from _entries(child)
    else:
        yield member.name, ""


def _value(root: Any, path: str, attribute: str) -> Any:
    return root[path].attrs[attribute] if attribute else values_of(root[path])


def add_checksums(root: Any) -> None:
    listed = [(*entry, _checksum(_value(root, *entry))) for entry in _entries(root)]
    # Text of fixed length lies within the object's header, under HDF5's own checksum.
    root.attrs[CHECKSUMS] = np.bytes_(json.dumps(listed, separators=(",", ":")))


def verify_checksums(root: Any) -> None:
    """Results of dtwf-hpc 0.1 have none."""
    if CHECKSUMS not in root.attrs:
        return
    for path, attribute, expected in json.loads(root.attrs[CHECKSUMS]):
        try:
            is_intact = _checksum(_value(root, path, attribute)) == expected
        except (KeyError, OSError):
            is_intact = False
        if not is_intact:
            raise Damage(f"the attribute {attribute} of {path}" if attribute else path)
