"""Picks the cell, the format and the file of an export."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, checked
from ntnrobust.results.export import matlab, mission, table
from ntnrobust.results.export.files import PathLike, checked_target, write_bytes
from ntnrobust.results.export.flight import select_flight

# For each format, how our own files start, and what writes one.
_WRITERS = {
    "csv": (table.CSV_SIGNATURE, table.encode_csv),
    "geojson": (table.GEOJSON_SIGNATURE, table.encode_geojson),
    "mat": (matlab.SIGNATURE, matlab.encode),
    "plan": (mission.PLAN_SIGNATURE, mission.encode_plan),
    "waypoints": (mission.WAYPOINTS_SIGNATURE, mission.encode_waypoints),
}


def export_design(
    cube: xr.Dataset,
    selection: Iterable[str] = (),
    out: PathLike | None = None,
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one design of a cube as a table, a map layer, a MATLAB file or a mission.

    Parameters
    ----------
    cube : xarray.Dataset
        From `open_results`, `run_study` or `analysis.best_over`.
    selection : iterable of str
        "KEY=VALUE" for each dimension that has several values, such as "topology=0".
    out : path, optional
        The file, by default design.FORMAT in the working folder.
    format : {"csv", "geojson", "mat", "plan", "waypoints"}, optional
        By default from the suffix of `out`, or else "csv".
    overwrite : bool
        Whether to replace a file that is not an earlier export.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If `selection` does not name one solved cell, if GeoJSON or a mission is asked of a site
        that is not georeferenced, or if the file cannot be written.

    Warns
    -----
    UserWarning
        If a start or finish that nobody set lies outside the site, or if the site file's elevations
        put the flight near the ground. For a mission, also if its design had no acceleration limit
        or does not start and end at rest.
    """
    format = _format(out, format)
    signature, encode = _WRITERS[format]
    target = checked_target(
        f"design.{format}" if out is None else out,
        "export",
        lambda start: overwrite or start.startswith(signature),
    )
    texts = selection.split() if isinstance(selection, str) else selection
    flight = select_flight(cube, texts)
    write_bytes(target, encode(flight))
    own = mission.mission_warnings(flight) if format in ("plan", "waypoints") else []
    for warning in (*flight.warnings, *own):
        warnings.warn(warning, stacklevel=2)
    return target


def _format(out: PathLike | None, format: str | None) -> str:
    suffix = "" if out is None else Path(out).suffix.lower().removeprefix(".")
    implied = "geojson" if suffix == "json" else suffix
    if format is not None:
        format = checked("format", format, Choice(tuple(_WRITERS)))
        if implied in _WRITERS and implied != format:
            raise InputError(f"format is {format}, but {out} ends in .{suffix}; change one")
        return str(format)
    if out is not None and implied not in _WRITERS:
        raise InputError(
            f"{out} must end in .csv, .geojson or .mat, or for a mission in .plan or .waypoints, "
            "or else give the format"
        )
    return implied or "csv"
