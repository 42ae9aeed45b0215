"""Chooses the figures that a cube can fill, and draws each as an SVG image."""

import base64
import io
import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ntnrobust.analysis import formatting, plots
from ntnrobust.analysis.cube_access import first_solved, per_cell
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status

MOST_PANELS = 6
MOST_LINES = 8
# Histograms are large, and this many topologies settle their shape.
MOST_HISTOGRAM_TOPOLOGIES = 1000

Plot = Callable[[xr.Dataset, Axes], Axes]


@dataclass(frozen=True)
class Image:
    data: str
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    images: list[Image]
    note: str = ""


def figures(answers: Answers) -> list[Section]:
    cube = answers.cube
    overview = [_image(plots.feasibility_map, cube, "The share of topologies with a design.")]
    if not answers.counts["solved"]:
        return [Section("Feasibility", overview)]
    varying = answers.varying(answers.stress)
    design = [key for key in varying if key in answers.design_keys]
    against = _axis(cube, varying)
    sections = [
        _panels(
            "Measured outage",
            partial(plots.outage, against=against),
            cube,
            _split(cube, varying, against),
        )
    ]
    if answers.price is not None:
        plot = partial(plots.price, against=_axis(cube, design))
        sections.append(
            _panels("Price of robustness", plot, cube, _split(cube, design, _axis(cube, design), 1))
        )
    if answers.schemes is not None:
        keys = [key for key in varying if key != "scheme"]
        sections.append(_panels("Schemes compared", plots.schemes, cube, keys))
    if answers.solvers is not None:
        keys = [key for key in design if key != "solver"]
        sections.append(_panels("Solvers compared", plots.solvers, cube, keys))
    others = [key for key in varying if key not in ("scheme", "epsilon")]
    if len(others) < len(varying):
        sections.append(
            _panels("Weighted energy against outage", plots.energy_against_outage, cube, others)
        )
    if answers.breaking is not None:
        keys = answers.varying(answers.breaking)
        plot = partial(plots.breaking_point, against=_axis(cube, keys))
        sections.append(
            _panels("Breaking point", plot, cube, _split(cube, keys, _axis(cube, keys)))
        )
    crowded = len(answers.designs) > style.MOST_ROWS
    sections += [
        _histograms(answers, others if len(others) < len(varying) else []),
        _panels(
            "Weighted energy in its parts",
            plots.energy_breakdown,
            cube,
            [key for key in others if key in design and crowded],
        ),
        Section("Feasibility", overview),
    ]
    return [*sections, _close_up(cube)]


def _close_up(cube: xr.Dataset) -> Section:
    first = first_solved(cube) or {}
    cube = cube.isel({dim: first[dim] for dim in first.keys() - {"scheme", "solver"}})
    close_up: dict[str, Plot] = {
        "The path, coloured by speed.": plots.path,
        "The path, coloured by the data collected.": partial(plots.path, color="bits"),
        "The weighted energy of each slot.": plots.slot_energies,
        "The solver's progress on this topology.": plots.convergence,
    }
    images = [_image(plot, cube, caption) for caption, plot in close_up.items()]
    return Section("The first solved design", images)


def _axis(cube: xr.Dataset, varying: list[str]) -> str:
    """The key for the x axis: the true deviation if it is swept, else ε, else any that varies."""
    choices = [key for key in ("true_phase_std_deg", "epsilon") if key in varying]
    others = sorted(set(varying) - {"scheme"}, key=lambda key: (-cube.sizes[key], key))
    return [*choices, *others, "epsilon"][0]


def _split(
    cube: xr.Dataset, varying: list[str], against: str, hidden_schemes: int = 0
) -> list[str]:
    """The keys that need panels of their own, so that no panel has too many lines."""
    sizes = {key: cube.sizes[key] for key in varying if key != against}
    schemes, split = sizes.pop("scheme", 1) - hidden_schemes, []
    while sizes and schemes * math.prod(sizes.values()) > MOST_LINES:
        split.append(sizes.popitem()[0])
    return split[::-1]


def _panels(title: str, plot: Plot, cube: xr.Dataset, keys: list[str], note: str = "") -> Section:
    """A panel for each setting of these keys that has a design, spread evenly if they are many."""
    solved = cube.status == Status.SOLVED
    solved = solved.any([dim for dim in solved.dims if dim not in keys])
    places = [
        place
        for index in itertools.product(*(range(cube.sizes[key]) for key in keys))
        if solved.isel(place := dict(zip(keys, index, strict=True)), missing_dims="ignore")
    ]
    count = math.prod(cube.sizes[key] for key in keys)
    chosen = np.linspace(0, len(places) - 1, min(len(places), MOST_PANELS)).round().astype(int)
    if len(chosen) < count:
        note += f" Settings drawn: {len(chosen)} of the {len(places):,} that have a design."
    images = []
    for index in chosen:
        part = cube.isel(places[index])
        setting = formatting.setting_text({key: part[key].item() for key in keys})
        images.append(_image(plot, part, f"{title}{' at ' if setting else ''}{setting}."))
    return Section(title, images, note.strip())


def _histograms(answers: Answers, keys: list[str]) -> Section:
    cube, note = answers.cube, ""
    solved = per_cell(cube, "status") == Status.SOLVED
    useful = np.flatnonzero(solved.any([dim for dim in solved.dims if dim != "topology"]))
    if len(useful) > MOST_HISTOGRAM_TOPOLOGIES:
        cube = cube.isel(topology=slice(0, useful[MOST_HISTOGRAM_TOPOLOGIES]))
        note = f"From the first {cube.sizes['topology']:,} of {answers.topologies:,} topologies."
    return _panels("Completion ratio", plots.completion_histogram, cube, keys, note)


def _image(plot: Plot, cube: xr.Dataset, caption: str) -> Image:
    # The user's own Matplotlib settings must not change the page. Text stays text in the image,
    # so the browser draws the letters that Matplotlib's font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "ntnrobust"}
    buffer = io.BytesIO()
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(layout="constrained")
        figure.set_label(style.FIT)
        plot(cube, figure.subplots())
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return Image(base64.b64encode(buffer.getvalue()).decode(), caption)
