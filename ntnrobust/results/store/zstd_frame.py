"""Tells a cut Zstandard file from a whole one by its headers alone (RFC 8878, section 3.1.1)."""

import os
from typing import BinaryIO

_MAGIC = b"\x28\xb5\x2f\xfd"
_REPEATED_BYTE = 1  # the kind of block that holds one byte, whatever size it states


def is_whole_frame(file: BinaryIO) -> bool:
    """Whether the blocks lead to the very end of the file. Their content is not read."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(5)
    if len(start) < 5 or start[:4] != _MAGIC:
        return False
    flags = start[4]
    one_segment, checksum = flags >> 5 & 1, flags >> 2 & 1
    at = 5 + (1 - one_segment) + (0, 1, 2, 4)[flags & 3] + (one_segment, 2, 4, 8)[flags >> 6]
    while at + 3 <= size:
        file.seek(at)
        header = int.from_bytes(file.read(3), "little")
        if not header:  # zeros where the data never reached the disk
            return False
        at += 3 + (1 if header >> 1 & 3 == _REPEATED_BYTE else header >> 3)
        if header & 1:
            return at + 4 * checksum == size
    return False
