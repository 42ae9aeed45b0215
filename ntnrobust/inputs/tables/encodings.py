"""These now live in `decoding`."""

from ntnrobust.inputs.tables.decoding import garbled_part, is_in_doubt

__all__ = ["garbled_part", "is_in_doubt"]
