"""The result cube: its schema, reader and writer."""

from ntnrobust.results.cells import (
    cell_dims,
    cell_index,
    cell_scenario,
    condition_dims,
    select_cell,
    without_padding,
)
from ntnrobust.results.layout import CellRecord, Layout
from ntnrobust.results.reader import open_results, package_versions, resolved_study
from ntnrobust.results.schema import FORMAT_VERSION
from ntnrobust.results.totals import slot_totals

__all__ = [
    "FORMAT_VERSION",
    "CellRecord",
    "Layout",
    "cell_dims",
    "cell_index",
    "cell_scenario",
    "condition_dims",
    "open_results",
    "package_versions",
    "resolved_study",
    "select_cell",
    "slot_totals",
    "without_padding",
]
