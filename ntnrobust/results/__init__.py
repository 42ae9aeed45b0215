"""The result cube: its schema, reader and writer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ntnrobust.results.cells import (
        cell_dims,
        cell_index,
        cell_scenario,
        condition_dims,
        package_versions,
        resolved_study,
        select_cell,
        without_padding,
    )
    from ntnrobust.results.layout import CellRecord, Layout
    from ntnrobust.results.reader import open_results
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


def __getattr__(name: str) -> Any:
    """Loads a name on first use, so that `ntnrobust --version` does not wait for xarray."""
    if name in __all__:
        for home in ("schema", "layout", "totals", "cells", "reader"):  # the lightest first
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
