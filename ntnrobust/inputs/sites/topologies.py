"""The topologies of a study that names site files."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ntnrobust.geo.fit import ENDS, end_warnings, ground_warnings, nearest_node
from ntnrobust.inputs.key_rules import checked_table, locate
from ntnrobust.inputs.sites.endpoints import endpoint
from ntnrobust.inputs.sites.file_reader import read_site
from ntnrobust.inputs.sites.formats import ReadOptions
from ntnrobust.inputs.sites.keys import SITE_KEYS
from ntnrobust.inputs.sites.site import SCENARIO_KEYS, Site
from ntnrobust.inputs.sites.size import check_reach
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import NO_RATE_LIMIT, Scenario
from ntnrobust.model.topology import Stream, topology_seed

MAX_WARNINGS = 20


@dataclass(frozen=True, eq=False)
class Sites:
    """The topologies of one or more site files, as `read_sites` gives them.

    Topology t belongs to file t mod the number of files, so raising `count` keeps them all.

    Attributes
    ----------
    sites : tuple of Site
        One for each file, with its `names`, `positions` in metres, and `warnings`.
    count : int
        The number of topologies, over all files.
    jitter_m : float
        The deviation of a drawn node from its place in the file, east and north.
    """

    sites: tuple[Site, ...]
    count: int
    jitter_m: float

    @property
    def max_nodes(self) -> int:
        """The number of nodes in the largest site."""
        return max(len(site.names) for site in self.sites)

    def formerly(self) -> "Sites | None":
        """These sites with the names of an earlier release; call it again for the next one's."""
        if all(names == site.names for site in self.sites for names in site.former_names):
            return None
        sites = (
            replace(site, names=site.former_names[0], former_names=site.former_names[1:])
            for site in self.sites
        )
        return replace(self, sites=tuple(sites))

    def site(self, topology: int) -> Site:
        """The file that this topology is drawn around."""
        return self.sites[topology % len(self.sites)]

    def names(self, topology: int) -> tuple[str, ...]:
        """The names of its nodes."""
        return self.site(topology).names

    def positions(self, seed: int, topology: int) -> Floats:
        """Its nodes in metres east and north, of shape (nodes, 2), for the study's seed."""
        layout = self.site(topology).positions
        generator = np.random.default_rng(topology_seed(seed, topology, Stream.JITTER))
        return layout + self.jitter_m * generator.standard_normal(layout.shape)

    def scenario(self, scenario: Scenario, topology: int) -> Scenario:
        """The scenario with the per-node values, start and finish of the topology's file."""
        site = self.site(topology)
        try:
            scenario.check_node_count(len(site.names))
            keys = dict(site.scenario_keys)
            for key in keys.keys() & SCENARIO_KEYS.values():
                usual = getattr(scenario, key)
                defaults = np.broadcast_to(
                    NO_RATE_LIMIT if usual is None else usual, len(site.names)
                )
                pairs = zip(keys[key], defaults.tolist(), strict=True)
                keys[key] = [default if own is None else own for own, default in pairs]
            return scenario.replace(**keys) if keys else scenario
        except InputError as error:
            raise InputError(f"{site.label}: {error}") from None

    def check(
        self,
        scenarios: Iterable[Scenario],
        given: Collection[str] = (),
        swept: Collection[str] = (),
    ) -> list[str]:
        """Raises InputError where the files and the scenarios conflict, and returns warnings."""
        scenarios = list(scenarios)
        warnings: list[str] = []
        for topology, site in enumerate(self.sites):
            warnings += site.warnings[:MAX_WARNINGS]
            if len(site.warnings) > MAX_WARNINGS:
                warnings.append(f"{site.label}: {len(site.warnings) - MAX_WARNINGS} more warnings")
            warnings += _check_overlap(site, given, swept)
            flights = [self.scenario(each, topology) for each in scenarios]
            warnings += check_reach(site, flights)
            if flights:
                lowest = min(flights, key=lambda each: each.altitude_m), site.positions, site.names
                found = end_warnings(*lowest, {*given, *site.scenario_keys})
                found += ground_warnings(*lowest, site.elevations)
                warnings += [f"{site.label}: {each}" for each in found]
        return warnings

    def notes(self, given: Collection[str]) -> list[dict[str, Any]]:
        """For each site, what an export needs for its warnings; empty if there is nothing."""
        notes: list[dict[str, Any]] = [{} for _ in self.sites]
        for note, site in zip(notes, self.sites, strict=True):
            if set(site.elevations) != {None}:
                note["elevation_m"] = site.elevations
            if stated := [key for key in ENDS if key in given]:
                note["stated"] = stated
        return notes if any(notes) else []

    def describe(self, scenario: Scenario | None = None, given: Collection[str] = ()) -> list[str]:
        """The lines that `check` prints. `given` names the keys of [scenario]."""
        lines = []
        for site in self.sites:
            east, north = site.extent
            names = ", ".join(site.names[:4]) + (", ..." if len(site.names) > 4 else "")
            details = [*site.understood, f"extent: {east:,.0f} m east by {north:,.0f} m north"]
            details += [f"names: {names}", *_describe_keys(site)]
            ends = {key: getattr(scenario, key) for key in ENDS if scenario} | site.scenario_keys
            details += [_describe_end(site, key, ends[key], given) for key in ENDS if key in ends]
            nodes = f"{len(site.names)} node{'s' if len(site.names) > 1 else ''}"
            lines += [f"Site {site.label}: {nodes}", *(f"  {line}" for line in details)]
        if self.jitter_m:
            lines.append(f"Jitter: {self.count:,} topologies, {self.jitter_m:g} m east and north")
        return lines

    def resolved(self) -> dict[str, Any]:
        """What the cube keeps, and a rerun compares."""
        sites = [site.resolved() for site in self.sites]
        return {"count": self.count, "jitter_m": self.jitter_m, "sites": sites}


def read_sites(table: Mapping[str, Any], folder: Path) -> Sites:
    """Check a [topologies] table that has `file`, and read its site files.

    Parameters
    ----------
    table : mapping
        The keys of [topologies], such as `file`, `crs`, `where` and `start`.
    folder : pathlib.Path
        What the files' paths are relative to.

    Returns
    -------
    Sites

    Raises
    ------
    InputError
        If a key is wrong, or a file cannot be read in just one way. It names the row and the fix.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> rows = "name,field,x,y\\nWeir,east,0,0\\nMast,east,300,400\\nBarn,west,-900,0"
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "site.csv").write_text(rows)
    ...     sites = read_sites({"file": "site.csv", "where": {"field": "east"}}, Path(folder))
    >>> sites.names(0), sites.positions(seed=0, topology=0).tolist()
    (('Weir', 'Mast'), [[0.0, 0.0], [300.0, 400.0]])
    """
    for key in ("nodes", "area_m", "positions_m"):
        if key in table:
            raise InputError(f"{key} does not go with file, which gives the nodes; remove one")
    keys = checked_table(table, SITE_KEYS)
    count, jitter_m = keys.get("count", 1), keys.get("jitter_m", 0.0)
    if count > 1 and not jitter_m:
        raise InputError("count above 1 needs jitter_m above 0, or all topologies are the same")
    if jitter_m and "count" not in keys:
        raise InputError("jitter_m needs count, the number of topologies to draw around each file")
    options = ReadOptions(**{f.name: keys[f.name] for f in fields(ReadOptions) if f.name in keys})
    sites = []
    for name in keys["file"]:
        site = read_site(locate(name, folder), options, name)
        ends = {f"{k}_m": endpoint(k, keys[k], site) for k in ("start", "finish") if k in keys}
        sites.append(replace(site, scenario_keys=site.scenario_keys | ends))
    return Sites(tuple(sites), count * len(sites), jitter_m)


def _check_overlap(site: Site, given: Collection[str], swept: Collection[str]) -> list[str]:
    warnings = []
    for key, values in site.scenario_keys.items():
        if key in ENDS:
            if key in given:
                raise InputError(f"{key[:-2]} and {key} in [scenario] are both set; keep one")
        elif None in values:
            blank = [row for row, value in zip(site.rows, values, strict=True) if value is None]
            others = f" and {len(blank) - 1} more" if len(blank) > 1 else ""
            warnings.append(
                f"{site.label}: the scenario's {key} fills the blank in {blank[0]}{others}"
            )
        elif key in swept:
            role = next(role for role, each in SCENARIO_KEYS.items() if each == key)
            raise InputError(
                f"{key} is swept, but {site.label} gives it for every node; "
                f"set columns = {{{role} = false}} to ignore the file's"
            )
        elif key in given:
            warnings.append(f"{site.label}: its column replaces {key} in [scenario] for every node")
    return warnings


def _describe_keys(site: Site) -> list[str]:
    lines = []
    for key, values in (site.scenario_keys | {"elevation (m)": site.elevations}).items():
        if key not in ENDS and (known := [value for value in values if value is not None]):
            lines.append(f"{key}: {min(known):,g} to {max(known):,g}, for {len(known)} nodes")
    return lines


def _describe_end(site: Site, key: str, point: tuple[float, float], given: Collection[str]) -> str:
    node, distance = nearest_node(site.positions, point)
    near = f"{distance:,.0f} m from" if distance >= 0.5 else "at"
    default = " (the paper's, by default)" * (key not in {*given, *site.scenario_keys})
    place = f"{round(point[0], 1) + 0:,.1f} m east, {round(point[1], 1) + 0:,.1f} m north"
    return f"{key[:-2]}: {place}, {near} {site.names[node]}{default}"
