"""The result cube: its schema, reader and writer."""

from ntnrobust.results.layout import CellRecord, Layout
from ntnrobust.results.schema import FORMAT_VERSION
from ntnrobust.results.totals import slot_totals

__all__ = ["FORMAT_VERSION", "CellRecord", "Layout", "slot_totals"]
