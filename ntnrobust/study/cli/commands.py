"""The commands and their options. Paths stay text, since `Path` would spoil an s3:// address."""

import sys
import warnings
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperGroup

import ntnrobust
from ntnrobust.model.errors import InputError
from ntnrobust.study.cli import fit
from ntnrobust.study.cli.terminal import Exit, reported, show, tell

if TYPE_CHECKING:
    import xarray as xr


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # typer would take it for Ctrl-D, and print only "Aborted!"
            raise RuntimeError("a file or a stream ended early") from error


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done, 1 some cells failed, 2 bad input, 130 interrupted.",
)
app.add_typer(fit.app, name="fit")

Cube = Annotated[str, Argument(metavar="CUBE.zarr", help="A cube's folder or s3:// address.")]
Selection = Annotated[
    list[str] | None,
    Argument(metavar="KEY=VALUE...", help="The cell, as in topology=0 scheme=robust epsilon=0.1."),
]
Out = Annotated[
    str | None,
    Option(metavar="CUBE.zarr", help="The cube's folder or s3:// address.  [default: NAME.zarr]"),
]
BestOver = Annotated[
    list[str] | None,
    Option(metavar="KEY", help="Keep this swept key's value of least energy. It may be repeated."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        from ntnrobust.results.versions import package_identity

        show(f"ntnrobust {package_identity()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Monte Carlo robustness studies of a UAV that forwards its results to a satellite."""


@app.command()
def run(
    study: Annotated[
        str | None, Argument(metavar="[STUDY.toml]", help="Without one, the packaged quick study.")
    ] = None,
    out: Out = None,
    workers: Annotated[
        int | None,
        Option(metavar="N", help="Ray actors; 0 stays in this process.  [default: one per CPU]"),
    ] = None,
    address: Annotated[
        str | None,
        Option("--address", metavar="ADDRESS", help="A Ray cluster.  [default: RAY_ADDRESS]"),
    ] = None,
    mix_versions: Annotated[
        bool, Option("--mix-versions", help="Continue a cube that another version began.")
    ] = False,
    redo: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Compute this method's cells again. It may be repeated."),
    ] = None,
) -> None:
    """Run, resume or extend a study."""
    with reported():
        from ntnrobust.model.rules import Count, checked
        from ntnrobust.study.pool.opening import MAX_WORKERS
        from ntnrobust.study.spec import load_study

        if workers is not None:
            checked("--workers", workers, Count(0, MAX_WORKERS))
        loaded = load_study(study)
        out = loaded.default_out if out is None else out

        from ntnrobust.model.solution import Status
        from ntnrobust.study.pool import PoolError
        from ntnrobust.study.runner import StudyFailed, run_study

    resumable = "Interrupted. Finished cells are stored, and the same command continues from there."
    with reported(PoolError, StudyFailed, interrupted=resumable):
        cube = run_study(
            loaded,
            out,
            workers=workers,
            address=address,
            mix_versions=mix_versions,
            redo=redo or (),
        )
        show(f"{ntnrobust.analysis.summary_text(cube)}\n\nResults: {out}")
    if (cube["status"] == Status.ERROR).any():
        sys.exit(Exit.FAILED)


@app.command()
def init(
    study: Annotated[
        str | None, Argument(metavar="[STUDY.toml]", help="A new file; by default study.toml.")
    ] = None,
    example: Annotated[
        str | None, Option(metavar="NAME", help="Write a worked example and its site: farm.")
    ] = None,
) -> None:
    """Write a commented study file."""
    with reported():
        from ntnrobust.study.cli.template import write_template

        files = " and its site ".join(map(str, write_template(study, example)))
        show(f"Wrote {files}. Edit it, then use `check` and `run` on it.")


@app.command()
def check(
    study: Annotated[str, Argument(metavar="STUDY.toml", help="A study file.")], out: Out = None
) -> None:
    """Validate a study, and print its size and cost."""
    with reported():
        from ntnrobust.study.cli.description import describe
        from ntnrobust.study.spec import load_study
        from ntnrobust.study.trial import try_methods

        loaded = load_study(study)
        loaded = try_methods(loaded, tell, timed=True)
        description = describe(loaded, loaded.default_out if out is None else out)
        for warning in loaded.warnings:
            tell(f"Warning: {warning}")
        show(description)


@app.command()
def advise(
    study: Annotated[str, Argument(metavar="STUDY.toml", help="A study file.")], out: Out = None
) -> None:
    """Find changes that give unsolved cells a design."""
    with reported():
        from ntnrobust.study.cli.advice import advice

        for paragraph in advice(study, out):
            show(f"{paragraph}\n")


@app.command()
def summary(
    cube: Cube,
    csv: Annotated[str | None, Option(metavar="FILE", help="Also write a tidy table.")] = None,
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of the intervals.")] = 0.95,
    latex: Annotated[
        str | None,
        Option(metavar="[FILE]", help="Write the tables as LaTeX; with no FILE, print them."),
    ] = None,
    best_over: BestOver = None,
    full: Annotated[bool, Option("--full", help="Print every table.")] = False,
) -> None:
    """Print the answer and the progress, also during a run."""
    with reported():
        results = _opened(cube, best_over)
        if csv is not None:
            tell(f"Wrote {ntnrobust.analysis.write_summary_csv(results, csv, confidence)}")
        if latex not in (None, "-"):
            tell(f"Wrote {ntnrobust.analysis.write_latex(results, latex, confidence)}")
        if latex == "-":
            show(ntnrobust.analysis.summary_latex(results, confidence))
        else:
            show(ntnrobust.analysis.summary_text(results, confidence, full=full))


@app.command()
def report(
    cube: Cube,
    out: Annotated[
        str | None, Option(metavar="FILE.html", help="The page.  [default: CUBE.html, here]")
    ] = None,
    best_over: BestOver = None,
) -> None:
    """Write one self-contained HTML page."""
    with reported():
        results = _opened(cube, best_over)
        if out is None:
            out = f"{_stem(cube) or 'report'}.html"
        show(f"Wrote {ntnrobust.analysis.write_report(results, out)}")


@app.command()
def replay(
    cube: Cube,
    selection: Selection = None,
    pdb: Annotated[bool, Option("--pdb", help="Open the debugger if the cell raises.")] = False,
    run_code: Annotated[
        bool, Option("--run-code", help="Run the source that the cube stores of a user's method.")
    ] = False,
) -> None:
    """Recompute one cell here and compare it with the cube."""
    with reported():
        from ntnrobust.results.reader import open_cube
        from ntnrobust.results.store.folder import open_folder
        from ntnrobust.study.cli.replay import Replay

        # A cell that has lost a value must differ, and not pass as having nothing to compare.
        job = Replay(open_cube(open_folder(cube), hide_damaged=False), selection or [], run_code)
        show(job.heading())
    # What the cell raises is left alone: the traceback is what a replay is for.
    agrees, comparison = job.compare(job.recompute(debug=pdb))
    show(comparison)
    sys.exit(Exit.DONE if agrees else Exit.FAILED)


@app.command()
def export(
    cube: Cube,
    selection: Selection = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="The file.  [default: design.FORMAT]")
    ] = None,
    format: Annotated[
        str | None,
        Option(metavar="csv|geojson|mat|plan|waypoints", help="[default: FILE's suffix, or csv]"),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace a file that is no export.")] = False,
    best_over: BestOver = None,
) -> None:
    """Write one design as CSV, GeoJSON, a .mat file or a mission (plan, waypoints)."""
    with reported():
        from ntnrobust.results.export import export_design

        results = _opened(cube, best_over)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            path = export_design(results, selection or [], out, format=format, overwrite=force)
        for warning in caught:
            tell(f"Warning: {warning.message}")
        show(f"Wrote {path}")


@app.command()
def convert(
    cube: Cube,
    out: Annotated[
        str | None,
        Option(metavar="FILE.nc|FILE.csv", help="The file.  [default: CUBE.nc, here]"),
    ] = None,
    best_over: BestOver = None,
) -> None:
    """Write the cube as one netCDF file, or as a table of its cells."""
    with reported():
        from ntnrobust.results.sharing import write_cell_table, write_netcdf

        out = f"{_stem(cube) or 'cube'}.nc" if out is None else out
        write = {".nc": write_netcdf, ".csv": write_cell_table}.get(Path(out).suffix.lower())
        if write is None:
            raise InputError(f"{out} must end in .nc for netCDF, or in .csv for a table")
        show(f"Wrote {write(_opened(cube, best_over), out)}")


def _opened(cube: str, keys: list[str] | None) -> "xr.Dataset":
    results = ntnrobust.open_results(cube)
    for key in keys or ():
        results = ntnrobust.analysis.best_over(results, key)
    return results


def _stem(cube: str) -> str:
    place = PurePosixPath(cube) if "://" in cube else Path(cube).resolve()
    return place.name.removesuffix(".zarr")
