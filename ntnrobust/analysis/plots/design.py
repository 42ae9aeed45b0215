"""One design up close: its path, its energy slot by slot, and how the solver reached it."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import (
    cell_counts,
    first_solved,
    freed_keys,
    require_keys,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import DASHES, series_note, styled_series
from ntnrobust.analysis.statistics.by_setting import rows, swept_keys, without_repeats
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import slot_energies as energies_by_slot
from ntnrobust.model.rules import Choice, checked
from ntnrobust.results import without_padding
from ntnrobust.results.cells import cell_design

MOST_NAMES = 30
MAP = (5.4, 4.7)
# A halo would turn the names into outlines, and lose the letters that Matplotlib's font lacks.
NAME_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


@documented
def path(cube: xr.Dataset, ax: Axes | None = None, *, color: str = "speed") -> Axes:
    """Draw the path of the first solved design.

    Parameters
    ----------
    color : {"speed", "bits"}
        What the colour of a slot shows.
    """
    color = checked("color", color, Choice(("speed", "bits")))
    cell, ax = first_design(cube), style.axes_or_new(ax, MAP)
    if cell is None:
        return style.say_empty(ax, cell_counts(cube))
    if color == "speed":
        steps = np.linalg.norm(np.diff(cell.position.values, axis=0), axis=1)
        values, label = steps / cell.slot_time.item(), "speed (m/s)"
    else:
        values, label = cell.offloaded_bits.values / 1e6, "data offloaded in the slot (Mbit)"
    _draw_path(ax, cell, values, label)
    style.add_note(ax, describe_cell(cell))
    return ax


@documented
def ground_outage(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw where along the path of the first solved design the ground link fails.

    Of several true conditions, it takes the one with the most ground outage.
    """
    cell, ax = first_design(cube), style.axes_or_new(ax, MAP)
    if cell is None:
        return style.say_empty(ax, cell_counts(cube))
    tested = "ground_outage_count" in cell
    count = cell.ground_outage_count if tested else xr.zeros_like(cell.outage_count)
    total = count.sum("slot")
    worst = dict(zip(total.dims, np.unravel_index(total.values.argmax(), total.shape), strict=True))
    cell, busy = cell.isel(worst), cell.offloaded_bits.values > 0
    values = np.where(busy, 100 * count.isel(worst).values / cell.sample_count.item(), np.nan)
    ends = cell.position.values[1:][busy], cell.node_position.values[cell.served_node.values[busy]]
    ax.add_collection(LineCollection(list(np.stack(ends, axis=1)), color="#d0d0d0", linewidth=0.4))
    _draw_path(ax, cell, values, "flights with a ground outage in the slot (%)", least=0)
    style.add_note(
        ax,
        describe_cell(cell, "outage_total"),
        f"The worst of {total.size} true conditions." * (total.size > 1),
        "The ground link was assumed perfect." * (not tested),
        "Thin lines lead to the node that a slot serves.",
        "Grey slots carry no data." * (not busy.all()),
    )
    return ax


def _draw_path(
    ax: Axes, cell: xr.Dataset, values: Floats, label: str, least: float = np.inf
) -> None:
    position = cell.position.values
    least, most = min(least, np.nanmin(values)), np.nanmax(values)
    # A floor on the range keeps rounding from filling the colour scale when all slots are alike.
    margin = max(0.0, 0.02 * most - (most - least)) / 2
    scale = Normalize(max(0, least - margin), most + margin or 1)
    colors = colormaps["viridis"].with_extremes(bad="#999999")
    legs = LineCollection(list(np.stack([position[:-1], position[1:]], axis=1)), norm=scale)
    legs.set(array=values, cmap=colors, linewidth=2)
    ax.add_collection(legs)
    ax.scatter(*position[1:].T, s=9, c=values, cmap=colors, norm=scale, zorder=2)  # type: ignore[misc]
    ax.figure.colorbar(legs, ax=ax, label=label)
    draw_site(ax, cell, position)


def draw_site(ax: Axes, cell: xr.Dataset, position: Floats) -> None:
    """The nodes, the ends of this path, and the axes of a map."""
    nodes = cell.node_position.values
    ax.plot(*nodes.T, "^", color=style.COLORS[1], markersize=6, label="node")
    for point, marker, name in ((position[0], "o", "start"), (position[-1], "s", "finish")):
        ax.plot(*point, marker, color="black", markerfacecolor="none", markersize=9, label=name)
    names = cell.node_name.values if "node_name" in cell else np.arange(len(nodes))
    for name, point in zip(names, nodes, strict=True) if len(nodes) <= MOST_NAMES else ():
        text = style.literal(formatting.printable(str(name), 20))
        ax.annotate(text, point, (4, 3), textcoords="offset points", size=7, bbox=NAME_BACKING)
    ax.set(xlabel="east (m)", ylabel="north (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    style.add_legend_above(ax, columns=4)


@documented
def slot_energies(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the four weighted energies of the first solved design, slot by slot."""
    cell, ax = first_design(cube), style.axes_or_new(ax)
    if cell is None:
        return style.say_empty(ax, cell_counts(cube))
    problem, design = cell_design(cell)
    weights = np.array([1, problem.uav_weight, problem.uav_weight, problem.propulsion_weight])
    parts = weights[:, None] * energies_by_slot(problem, design)
    time = problem.slot_time * np.arange(problem.slots + 1)
    for part, label, color, dash in zip(
        parts, style.PART_LABELS, style.COLORS, DASHES, strict=False
    ):
        if not (problem.forwards or part.any()):
            continue
        ax.stairs(part, time, baseline=None, label=label, color=color, ls=dash, linewidth=1.3)
    ax.set(xlabel="time (s)", ylabel="weighted energy in the slot (J)", ylim=(0, None))
    ax.grid(alpha=0.25)
    style.add_legend(ax)
    style.add_note(ax, describe_cell(cell), "Without take-off." * (problem.takeoff_landing > 0))
    return ax


@documented
def convergence(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the solvers' traces on the first topology that has a design.

    Each is in per cent above the best final energy of any solver of the same problem.
    """
    cube, ax = snapshot(cube), style.axes_or_new(ax)
    place = first_solved(cube)
    if place is None:
        return style.say_empty(ax, cell_counts(cube))
    cube = cube.isel({dim: index for dim, index in place.items() if dim == "topology"})
    final, traces = (
        solved_values(cube, name).squeeze("topology", drop=True)
        for name in ("energy", "energy_trace")
    )
    # Solvers of one problem share a reference, so that one which settles too high shows it.
    rivals = [dim for dim in final.dims if dim in ("solver", "effort") or "." in str(dim)]
    table = xr.Dataset({"above": 100 * (traces / final.min(rivals) - 1), "final": final})
    table = table.assign_coords(iteration=np.arange(traces.sizes["iteration"]))
    keys = swept_keys(cube.status, cube)
    frame = rows(table, [*keys, "iteration"])
    frame = without_repeats(frame[np.isfinite(frame.above)])  # a search may start with no design
    keys = [key for key in keys if cube.sizes.get(key, 1) > 1]
    for trace, look in styled_series(frame, keys):
        look["label"] = (
            f"{look['label'] or 'design'}: {formatting.number(trace.final.iloc[0], 8)} J"
        )
        ax.plot(trace.iteration, trace.above, markersize=4, lw=1.2, **look)
    ax.set_yscale("symlog", linthresh=1e-6)
    reference = "the best final one" if rivals else "the final one"
    ax.set(xlabel="step of the trace", ylabel=f"weighted energy above {reference} (%)")
    ax.set_ylim(min(-2e-7, 2 * ax.dataLim.y0), max(1e-2, 2 * ax.dataLim.y1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(alpha=0.25)
    style.add_legend(ax, title="final weighted energy")
    topology = f"Topology {cube.topology.item()}." if "topology" in cube.coords else ""
    style.add_note(ax, topology, style.left_out_note(cell_counts(cube)), series_note(frame, keys))
    return ax


def first_design(cube: xr.Dataset) -> xr.Dataset | None:
    cube = snapshot(cube)
    require_keys(cube)
    place = first_solved(cube)
    return None if place is None else without_padding(cube.set_coords(freed_keys(cube)).isel(place))


def describe_cell(
    cell: xr.Dataset, variable: str = "status", energy: str = "weighted energy"
) -> str:
    keys = [key for key in ["topology", *swept_keys(cell[variable], cell)] if key in cell.coords]
    setting = style.setting_label({key: cell[key].item() for key in keys})
    text = f"{setting}: {energy} {formatting.number(cell.energy.item(), 8)} J"
    if "chosen_duration" in cell:
        text += f", {cell.chosen_duration.item():,g} s"
    if "data_share" in cell:
        text += f", {formatting.percent(cell.data_share.item())} of the data"
    return f"{text}."
