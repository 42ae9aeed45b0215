"""Reads a start or finish that is given in a site file's own coordinates, or as a node's name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ntnrobust.geo.frame import to_metres
from ntnrobust.inputs.sites.site import Site
from ntnrobust.inputs.tables.column_choice import GEOGRAPHIC, PLANAR
from ntnrobust.inputs.tables.column_meaning import recognise
from ntnrobust.inputs.tables.numerals import read_angle, signed_angle
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown

MAX_DISTANCE_M = 100_000


def endpoint(key: str, value: Any, site: Site) -> tuple[float, float]:
    """The point in the site's local frame."""
    try:
        east, north = _node(value, site) if isinstance(value, str) else _point(value, site)
    except InputError as error:
        raise InputError(f"{key} is {shown(value)}; in {site.label}, {error}") from None
    return float(east), float(north)


def _node(name: str, site: Site) -> Floats:
    """Study files that were written for an earlier release use the names that it chose."""
    current = [*zip(site.names, site.positions, strict=True)]
    current += [(each, site.positions[node]) for each, node in site.merged_names]
    found = _places_named(name, current)
    earlier = (list(zip(names, site.positions, strict=True)) for names in site.former_names)
    meanings = [found, *(_places_named(name, nodes) for nodes in earlier)]
    places = {place for each in meanings if len(each) == 1 for place in each}
    if len(places) > 1:
        raise InputError(
            "two columns give that name to different nodes; choose one, "
            'as in columns = {name = "id"}'
        )
    if not places:
        count = f"{len(found)} nodes have" if found else "no node has"
        doubt = any("encoding" in warning for warning in site.warnings)
        cause = "; the file's encoding may be the cause, so set encoding" * (doubt and not found)
        raise InputError(f"{count} that name (the names are {shown(site.names, 120)}){cause}")
    return np.array(places.pop())


def _places_named(name: str, nodes: list[tuple[str, Floats]]) -> set[tuple[float, ...]]:
    exact = {tuple(place) for each, place in nodes if each == name}
    return exact or {tuple(place) for each, place in nodes if each.lower() == name.lower()}


def _point(value: Any, site: Site) -> Floats:
    system = site.placement.system
    angular = bool(system and system.geographic)
    if isinstance(value, Mapping):
        by_role = {
            header.role: part
            for name, part in value.items()
            if (header := recognise(str(name))) and header.sign > 0 and not header.unit
        }
        if set(by_role) == set(GEOGRAPHIC):
            orders = [[by_role[role] for role in GEOGRAPHIC]]
            angular = True
        elif set(by_role) == set(PLANAR):
            orders = [[by_role[role] for role in PLANAR]]
        else:
            raise InputError("its keys must be latitude and longitude, or x and y")
    else:
        # Both orders of degrees are in common use, and at most one of them is near most sites.
        orders = [list(value), list(value)[::-1]] if angular else [list(value)]

    points, refusals = [], []
    for order in orders:
        try:
            points.append(_from_degrees(order, site) if angular else _from_lengths(order, site))
        except InputError as error:
            refusals.append(error)
    if not points:
        raise refusals[0]
    distances = [float(np.linalg.norm(site.positions - point, axis=1).min()) for point in points]
    near = [point for point, far in zip(points, distances, strict=True) if far < MAX_DISTANCE_M]
    if not near:
        raise InputError(
            f"that is {min(distances) / 1e3:,.0f} km from the nearest node; give it in the file's "
            f"own coordinates{'' if angular else ', east first'}, or set start_m and finish_m in "
            "[scenario] for metres from the site's south-west corner"
        )
    if not np.array_equal(near[0], near[-1]):
        raise InputError("both orders are near the site; write {latitude = ..., longitude = ...}")
    return near[0]


def _from_degrees(order: list[Any], site: Site) -> Floats:
    system, proj = site.placement.system, site.placement.proj
    if system is None or proj is None:
        raise InputError("positions are not tied to the Earth, so give x and y, or set crs")
    pairs = zip(order, GEOGRAPHIC, strict=True)
    try:
        degrees = np.array([[signed_angle(*read_angle(str(part)), role) for part, role in pairs]])
    except InputError as error:
        raise InputError(f"positions are in degrees (start_m takes metres): {error}") from None
    if system.geographic:
        return site.placement.metres(degrees.round(9))[0]
    return np.round(to_metres(proj, degrees)[0], 6)


def _from_lengths(order: list[Any], site: Site) -> Floats:
    if any(isinstance(part, str) for part in order):
        raise InputError("positions are lengths, so it must be two numbers")
    return site.placement.metres(np.array([order], dtype=float))[0]
