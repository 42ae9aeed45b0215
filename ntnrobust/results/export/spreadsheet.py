"""Moved to files.py."""

from ntnrobust.results.export.files import as_text

__all__ = ["as_text"]
