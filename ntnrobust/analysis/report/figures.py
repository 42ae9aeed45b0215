"""Chooses the figures that a cube can fill, and draws each as an SVG image."""

import base64
import io
import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import matplotlib.style
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ntnrobust.analysis import formatting, plots
from ntnrobust.analysis.cube_access import first_solved, forwards, per_cell
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.comparison import draw_schemes, draw_solvers
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.statistics.comparison import compare_schemes, compare_solvers
from ntnrobust.analysis.statistics.policies import policy_key
from ntnrobust.model.solution import Status

MOST_PANELS = 6
MOST_LINES = 8
# Histograms are large, and this many topologies settle their shape.
MOST_HISTOGRAM_TOPOLOGIES = 1000

Plot = Callable[[xr.Dataset, Axes], Axes]


@dataclass(frozen=True)
class Image:
    data: str
    description: str  # for a reader who cannot see it
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    caption: str
    images: list[Image]


# The title of each plot's section, and what to read from the plot.
CAPTIONS: dict[Callable[..., Axes], tuple[str, str]] = {
    plots.policies: (
        "What each policy spends",
        "Read the failures first. Then the gap between a bar's end and its diamond is what the "
        "real flight costs above its plan.",
    ),
    plots.flights: (
        "A few flights",
        "Lines that leave the grey plan show where the UAV goes its own way. A line that ends "
        "above 0 on the right has left data behind.",
    ),
    plots.failure_causes: (
        "Why missions fail",
        "The top bar of each group is the cause to deal with first. Where many more missions fail "
        "than the bars add up to, the two links fail together.",
    ),
    plots.ground_outage: (
        "Where the ground link fails",
        "Yellow stretches lose the most slots. If they are far from their node, fly nearer or "
        "higher; if all slots are alike, the link needs a margin, which ground_epsilon gives.",
    ),
    plots.energy_against_success: (
        "Energy against the chance of success",
        "Lower and further right is better. A line's rise is what a safer mission costs.",
    ),
    plots.outage: (
        "Measured outage",
        "A point under the grey dashed line keeps its target on the satellite link. The further "
        "under, the more cautious the design.",
    ),
    plots.price: (
        "Price of robustness",
        "The height of a point is what its guarantee costs over a design that has none.",
    ),
    plots.schemes: (
        "Schemes compared",
        "The best scheme is just left of the dashed line. Right of it a scheme breaks its "
        "target, and far left it pays for needless caution.",
    ),
    plots.solvers: (
        "Solvers compared",
        "A solver below 0 beats the baseline. Check that it solves as many topologies, too.",
    ),
    plots.energy_against_outage: (
        "Weighted energy against outage",
        "Of two points with the same outage, the lower is the cheaper way to reach it.",
    ),
    plots.breaking_point: (
        "Breaking point",
        "The gap above the grey dashed line is by how much the assumed deviation may be wrong.",
    ),
    plots.completion_histogram: (
        "Completion ratio",
        "Slots left of the black line are in outage. The distance of the rest from it is the "
        "satellite link's spare capacity.",
    ),
    plots.energy_breakdown: (
        "Weighted energy in its parts",
        "The widest part of a bar is where a saving counts most.",
    ),
    plots.feasibility_map: (
        "Feasibility",
        "Dark settings often have no design, so their other figures are of the easier topologies.",
    ),
}
_CLOSE_UP_TITLE = "The first solved design"
_CLOSE_UP: dict[str, Plot] = {
    "Dark stretches are where the UAV slows down, usually to stay near a node.": plots.path,
    "Yellow slots collect the most data.": partial(plots.path, color="bits"),
    "The highest line is the part that costs most at that time.": plots.slot_energies,
    "A line that is still falling at its end would gain from more steps. Solvers' steps are not "
    "equally long.": plots.convergence,
}


def figures(answers: Answers) -> list[Section]:
    """The first shows the study's answer best. A plot that would have one point is left out."""
    cube, overview = answers.cube, []
    if len(answers.designs) > 1 and answers.counts["solved"] < sum(answers.counts.values()):
        title, caption = CAPTIONS[plots.feasibility_map]
        overview = [Section(title, caption, [_image(_drawn(plots.feasibility_map, cube), title)])]
    if not answers.counts["solved"]:
        return overview
    varying = answers.varying(answers.stress if answers.forwards else answers.designs)
    design = [key for key in varying if key in answers.design_keys]
    sections = [*_solvers(answers, design), *_mission(answers)]
    if answers.forwards:
        sections += _lines(plots.outage, answers, answers.stress)
    if answers.price is not None:
        sections += _lines(plots.price, answers, answers.price, hidden_schemes=1)
    if answers.schemes is not None:
        keys = [key for key in varying if key != "scheme"]
        draw = partial(_part_of, answers.computed(compare_schemes), draw_schemes)
        sections.append(_panels(plots.schemes, cube, keys, draw=draw))
    others = [key for key in varying if key not in ("scheme", "epsilon")]
    if len(others) < len(varying):
        sections.append(_panels(plots.energy_against_outage, cube, others))
    if answers.breaking is not None:
        sections += _lines(plots.breaking_point, answers, answers.breaking)
    if not sections:  # the flight is then the best picture
        sections.append(_close_up(cube))
    if answers.forwards:
        linked = answers if forwards(cube).all() else Answers(cube.sel(backhaul="satellite"))
        keys = [key for key in others if key in linked.cube.dims and len(others) < len(varying)]
        sections.append(_histograms(linked, keys))
    crowded = len(answers.designs) > style.MOST_ROWS
    keys = [key for key in others if key in design and crowded]
    sections += [_panels(plots.energy_breakdown, cube, keys), *overview]
    return sections if sections[0].title == _CLOSE_UP_TITLE else [*sections, _close_up(cube)]


def _solvers(answers: Answers, design: list[str]) -> list[Section]:
    if answers.solvers is None:
        return []
    cube = answers.cube
    options = [key for key in design if key.rpartition(".")[0] in cube.solver.values]
    keys = [key for key in design if key not in ("solver", *options[:1])]
    draws: list[Plot] = [partial(_part_of, answers.computed(compare_solvers), draw_solvers)]
    draws += [partial(plots.solvers, against=option) for option in options[:1]]
    return [_panels(plots.solvers, cube, keys, draw=draw) for draw in draws]


def _mission(answers: Answers) -> list[Section]:
    if answers.mission is None:
        return []
    cube, varying = answers.cube, answers.varying(answers.mission)
    split: list[str] = []
    for key in varying[:-1]:
        if math.prod(cube.sizes[each] for each in varying[len(split) :]) > MOST_LINES:
            split.append(key)
    sections = [_panels(plots.failure_causes, cube, split)] if answers.mission.failure.any() else []
    conditions = [key for key in varying if key not in answers.design_keys]
    if answers.in_time:
        crowded = len(answers.mission) > style.MOST_ROWS
        spent = [_panels(plots.policies, cube, split if crowded else [])] if varying else []
        # Every policy, at the two ends of one other key.
        others = [key for key in varying if key != policy_key(cube)]
        ends = cube.isel({key: [0, -1] for key in others[:1]})
        keys = [key for key in varying if key not in others[1:]]
        return [*spent, _panels(plots.flights, ends, keys), *sections]
    if len(answers.designs) > 1:
        sections.append(_panels(plots.energy_against_success, cube, conditions))
    if answers.mission.ground_outage.any():
        first = cube.isel(first_solved(cube))
        total = first.ground_outage_total.compute()
        # Such conditions as the wind or the rate's control would only repeat a panel.
        idle = {key: 0 for key in conditions if (total == total.isel({key: 0}, drop=True)).all()}
        keys = [key for key in conditions if key not in idle]
        sections.append(_panels(plots.ground_outage, first.isel(idle), keys))
    return sections


def _close_up(cube: xr.Dataset) -> Section:
    first = first_solved(cube) or {}
    # The solvers' progress is easier to compare under one scheme.
    kept = {dim for dim in first if dim == "solver" or "." in dim} if "solver" in first else set()
    kept = kept if cube.sizes.get("solver", 1) > 1 else kept | {"scheme"}
    cube = cube.isel({dim: first[dim] for dim in first.keys() - kept})
    images = [_image(_drawn(plot, cube), caption, caption) for caption, plot in _CLOSE_UP.items()]
    return Section(_CLOSE_UP_TITLE, "", images)


def _lines(
    plot: Callable[..., Axes], answers: Answers, frame: pd.DataFrame, hidden_schemes: int = 0
) -> list[Section]:
    """A plot of a table against one key, in as many panels as it takes to keep its lines few."""
    cube, varying = answers.cube, answers.varying(frame)
    preferred = [key for key in ("true_phase_std_deg", "epsilon") if key in varying]
    others = sorted(set(varying) - {"scheme"}, key=lambda key: (-cube.sizes[key], key))
    if not varying:
        return []
    against = [
        *preferred,
        *others,
        "epsilon" if "epsilon" in frame or plot is plots.outage else "scheme",
    ][0]
    if plot is plots.price and len(frame) == 1:
        return []
    sizes = {key: cube.sizes[key] for key in varying if key != against}
    schemes, split = sizes.pop("scheme", 1) - hidden_schemes, []
    while sizes and schemes * math.prod(sizes.values()) > MOST_LINES:
        split.append(sizes.popitem()[0])
    return [_panels(plot, cube, split[::-1], draw=partial(plot, against=against))]


def _part_of(table: xr.Dataset, draw: Callable[..., Axes], part: xr.Dataset, ax: Axes) -> Axes:
    """Draws a panel's rows of the whole cube's statistic, so that they agree with the tables.

    A panel's own verdicts would allow for fewer tests, and its times would omit shared work.
    """
    place = {key: part[key].values for key in table.dims if key not in part.dims}
    return draw(Answers(part), table.sel(place), ax)


def _panels(
    plot: Callable[..., Axes],
    cube: xr.Dataset,
    keys: list[str],
    note: str = "",
    draw: Plot | None = None,
) -> Section:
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
    (title, caption), images = CAPTIONS[plot], []
    parts = [cube.isel(places[index]) for index in chosen]
    drawn = [_drawn(draw or plot, part) for part in parts]
    _share_colour_scale(drawn)
    for part, figure in zip(parts, drawn, strict=True):
        setting = formatting.setting_text({key: part[key].item() for key in keys})
        images.append(_image(figure, title, setting and f"Setting: {setting}."))
    return Section(title, f"{caption} {note.strip()}".strip(), images)


def _histograms(answers: Answers, keys: list[str]) -> Section:
    cube, note = answers.cube, ""
    solved = per_cell(cube, "status") == Status.SOLVED
    useful = np.flatnonzero(solved.any([dim for dim in solved.dims if dim != "topology"]))
    if len(useful) > MOST_HISTOGRAM_TOPOLOGIES:
        cube = cube.isel(topology=slice(0, useful[MOST_HISTOGRAM_TOPOLOGIES]))
        note = f"From the first {cube.sizes['topology']:,} of {answers.topologies:,} topologies."
    return _panels(plots.completion_histogram, cube, keys, note)


def _share_colour_scale(figures: list[Figure]) -> None:
    axes = (ax for figure in figures for ax in figure.axes)
    coloured = [each for ax in axes for each in ax.collections if each.colorbar]
    ends = [end for each in coloured for end in each.get_clim()]
    for each in coloured:
        each.set_clim(min(ends), max(ends))


@contextmanager
def _page_style() -> Iterator[None]:
    # The user's own Matplotlib settings must not change the page. Text stays text in the image,
    # so the browser draws the letters that Matplotlib's font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "ntnrobust"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


@_page_style()
def _drawn(plot: Plot, cube: xr.Dataset) -> Figure:
    figure = Figure(layout="constrained")
    figure.set_label(style.FIT)
    plot(cube, figure.subplots())
    return figure


@_page_style()
def _image(figure: Figure, description: str, caption: str = "") -> Image:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return Image(base64.b64encode(buffer.getvalue()).decode(), description, caption)
