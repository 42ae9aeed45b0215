"""Warnings about a flight that does not fit its site, for `check`, `run` and `export` alike."""

import json
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.scenario import Scenario

ENDS = ("start_m", "finish_m")
# An end this close to the nodes' bounding box, as a share of its diagonal, is at the site's edge.
EDGE = 0.05
# About the height of tall trees, and of the error in a handheld receiver's elevation.
LEAST_CLEARANCE_M = 30


def nearest_node(nodes: Floats, point: ArrayLike) -> tuple[int, float]:
    """Its number, and its distance in metres."""
    distances = np.linalg.norm(nodes - np.asarray(point), axis=1)
    return int(distances.argmin()), float(distances.min())


def end_warnings(
    scenario: Scenario, nodes: Floats, names: Sequence[str], stated: Collection[str]
) -> list[str]:
    """One for each end that nobody has stated, and whose default lies outside the site."""
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    warnings = []
    for key in ENDS:
        point = getattr(scenario, key)
        defaulted = key not in stated and point == Scenario.model_fields[key].default
        outside = np.linalg.norm(point - np.clip(point, low, high))
        if defaulted and outside > EDGE * np.linalg.norm(high - low):
            node, distance = nearest_node(nodes, point)
            line = f"{key[:-2]} = {json.dumps(names[node], ensure_ascii=False)}"
            table = "[topologies]"
            if sum(name.lower() == names[node].lower() for name in names) > 1:
                line, table = f"{key} = {nodes[node].round(1).tolist()}", "[scenario]"
            warnings.append(
                f"no {key[:-2]} is set, so the paper's applies, which lies outside the site, "
                f"{distance:,.0f} m from the nearest node; add a line such as {line} to {table}"
            )
    return warnings


def ground_warnings(
    scenario: Scenario, nodes: Floats, names: Sequence[str], elevations: Sequence[float | None]
) -> list[str]:
    """A flight keeps one height above its start, whose ground is taken as the nearest node's."""
    known = {node: metres for node, metres in enumerate(elevations) if metres is not None}
    if not known:
        return []
    home = list(known)[nearest_node(nodes[list(known)], scenario.start_m)[0]]
    top = max(known, key=known.__getitem__)
    rise = known[top] - known[home]
    clearance = scenario.altitude_m - rise
    # A flight that is low by choice gets no warning over level ground.
    if clearance >= min(LEAST_CLEARANCE_M, 0.75 * scenario.altitude_m):
        return []
    height = f"{-clearance:,.0f} m below" if clearance < 0 else f"only {clearance:,.0f} m above"
    return [
        f"by the file's elevations, the flight is {height} the ground at {names[top]!r} "
        f"({known[top]:,.0f} m), since it keeps {scenario.altitude_m:,g} m above its start, near "
        f"{names[home]!r} ({known[home]:,.0f} m); start on higher ground, or raise altitude_m to "
        f"{np.ceil(rise + LEAST_CLEARANCE_M):.0f} or more"
    ]
