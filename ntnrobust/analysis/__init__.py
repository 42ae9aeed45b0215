"""Statistics, tables and the report of a cube. The figures are in `ntnrobust.analysis.plots`."""

from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from ntnrobust.analysis.best import best_over
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.latex import summary_latex, write_latex
from ntnrobust.analysis.statistics.comparison import compare_schemes, compare_solvers
from ntnrobust.analysis.statistics.cost import energy, feasibility
from ntnrobust.analysis.statistics.guarantee import (
    breaking_points,
    clean_flights,
    completion,
    outage,
)
from ntnrobust.analysis.statistics.mission import mission
from ntnrobust.analysis.statistics.objectives import duration_and_share
from ntnrobust.analysis.statistics.paired import (
    needless_price,
    paired_difference,
    price_of_robustness,
    search_error,
)
from ntnrobust.analysis.statistics.planning import draws_needed, topologies_needed
from ntnrobust.analysis.statistics.policies import compare_policies
from ntnrobust.analysis.statistics.rain import outage_causes
from ntnrobust.analysis.summary import summary_table, summary_text, write_summary_csv
from ntnrobust.results.export.files import PathLike

__all__ = [
    "best_over",
    "breaking_points",
    "clean_flights",
    "compare_policies",
    "compare_schemes",
    "compare_solvers",
    "completion",
    "draws_needed",
    "duration_and_share",
    "energy",
    "failures",
    "feasibility",
    "mission",
    "needless_price",
    "outage",
    "outage_causes",
    "paired_difference",
    "price_of_robustness",
    "search_error",
    "summary_latex",
    "summary_table",
    "summary_text",
    "topologies_needed",
    "write_latex",
    "write_report",
    "write_summary_csv",
]


@documented
def write_report(cube: xr.Dataset, path: PathLike) -> Path:
    """Write the findings, plots and tables as one self-contained HTML page.

    Parameters
    ----------
    path : str or os.PathLike
        A new file, or an earlier report.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If `path` is any other file, or a selection has dropped a key that the findings need.
    """
    # Matplotlib is slow to import, and a summary does not need it.
    from ntnrobust.analysis.report import write_page

    return write_page(cube, path)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("ntnrobust.analysis.plots")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
