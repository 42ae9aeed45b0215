"""The study file: reading it, checking it, and the cells that it stands for."""

from typing import TYPE_CHECKING, Any

from ntnrobust.study.spec.grid import Cell
from ntnrobust.study.spec.loading import load_study
from ntnrobust.study.spec.study import Study

if TYPE_CHECKING:
    from ntnrobust.study.spec.from_cube import study_of_cube

__all__ = ["Cell", "Study", "load_study", "study_of_cube"]


def __getattr__(name: str) -> Any:
    # It loads xarray, which checking a study file must not wait for.
    if name != "study_of_cube":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ntnrobust.study.spec.from_cube import study_of_cube

    return study_of_cube
