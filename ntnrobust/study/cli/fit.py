"""The commands that fit the model to logs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ntnrobust.model.errors import InputError, shown
from ntnrobust.study.cli.terminal import reported, show, tell

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Fit the model to your own logs."
)

Logs = Annotated[list[str], Argument(metavar="LOG...", help="One or more log files.")]
Columns = Annotated[
    list[str] | None,
    Option(metavar="ROLE=HEADER", help="A table's column, by header or number; none ignores it."),
]
Units = Annotated[
    list[str] | None, Option(metavar="ROLE=UNIT", help="A column's unit, as in time=ms.")
]
Decimal = Annotated[str | None, Option(metavar="MARK", help="A table's decimal mark: . or ,")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Draw the fit, as .png, .pdf or .svg.")]


def _number(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning)


@app.command()
def aircraft(
    logs: Logs,
    altitude: Annotated[
        float | None, _number("M", "The height to climb to.  [default: 100]")
    ] = None,
    battery: Annotated[
        list[int] | None, _number("N", "Count only this battery. It may be repeated.")
    ] = None,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    plot: Plot = None,
) -> None:
    """Fit the power curve to CSV, Airdata, PX4 or ArduPilot logs."""
    with reported():
        from ntnrobust import fit

        options = _table_options(column, unit, decimal)
        _print(
            lambda: fit.aircraft(logs, altitude_m=altitude, batteries=battery or (), **options),
            plot,
        )


@app.command()
def link(
    logs: Logs,
    power_dbm: Annotated[float, _number("P", "The nodes' transmit power.")],
    node: Annotated[
        str | None, Option(metavar="LAT,LON", help="The node's place; X,Y for a table in metres.")
    ] = None,
    nodes: Annotated[
        str | None, Option(metavar="SITE", help="A site file of several nodes.")
    ] = None,
    noise_dbm: Annotated[float | None, _number("N", "The receiver's noise.")] = None,
    altitude: Annotated[
        float | None, _number("M", "The height above the nodes, if constant.")
    ] = None,
    node_height: Annotated[
        float | None, _number("M", "The nodes' height, as the table counts it.  [default: 0]")
    ] = None,
    min_lock: Annotated[
        float | None, _number("VALUE", "The least lock column's value with a lock.")
    ] = None,
    floor: Annotated[float | None, _number("DB", "Readings up to this level have no lock.")] = None,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    plot: Plot = None,
) -> None:
    """Fit the ground channel to tables of place and received power or SNR."""
    with reported():
        from ntnrobust import fit

        options = _table_options(column, unit, decimal) | {
            "node": None if node is None else _point(node),
            "nodes": nodes,
            "noise_dbm": noise_dbm,
            "altitude_m": altitude,
            "node_height_m": node_height,
            "min_lock": min_lock,
            "floor_db": floor,
        }
        _print(lambda: fit.link(logs, power_dbm=power_dbm, **options), plot)


def _point(text: str) -> list[float]:
    try:
        first, second = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise InputError(f"--node is {shown(text)}; it must be like 35.7281,-78.6973") from None
    return [first, second]


def _table_options(
    columns: list[str] | None, units: list[str] | None, decimal: str | None
) -> dict[str, Any]:
    chosen = {
        role: False if text == "none" else int(text) if text.isdecimal() else text
        for role, text in _by_role("--column", columns).items()
    }
    return {"columns": chosen, "units": _by_role("--unit", units), "decimal": decimal}


def _by_role(option: str, texts: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts or ():
        role, _, value = (part.strip() for part in text.partition("="))
        if not value or role.lower() in values:
            raise InputError(
                f"{option} is {shown(text)}; it must be ROLE=VALUE, once for each role"
            )
        values[role.lower()] = value
    return values


def _print(make_fit: Callable[[], Any], plot: str | None) -> None:
    from ntnrobust.results.export.files import checked_target

    if plot is not None and Path(plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot is {shown(plot)}; it must end in .png, .pdf or .svg")
    target = None if plot is None else checked_target(plot, "plot", lambda start: True)
    fit = make_fit()
    show(str(fit))
    if not sys.stdout.isatty():  # or the user has just read them
        for warning in fit.warnings:
            tell(f"Warning: {warning}")
    if target:
        from matplotlib.figure import Figure

        from ntnrobust.analysis.plots import style

        style.save(fit.plot(Figure(style.WIDE, layout="constrained").subplots()), target)
        tell(f"Wrote {target}")
