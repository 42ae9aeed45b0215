"""Where the nodes stood, in the frame of a radio log's places."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ntnrobust.fit.logs.table import LogTable
from ntnrobust.inputs.sites.file_reader import read_site
from ntnrobust.inputs.sites.formats import ReadOptions
from ntnrobust.inputs.sites.projection import frame_around
from ntnrobust.inputs.sites.site import Site
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Number, checked
from ntnrobust.model.scenario import POINT
from ntnrobust.results.export.files import PathLike

DEGREES, METRES = ("latitude", "longitude"), ("x", "y")


@dataclass(frozen=True)
class Nodes:
    """One node by its coordinates, or those of a site file."""

    point: tuple[float, float] | None
    site: Site | None

    @classmethod
    def of(cls, node: object, nodes: PathLike | None) -> "Nodes":
        if (node is None) == (nodes is None):
            raise InputError("give either --node LAT,LON, or --nodes with a site file")
        if nodes is None:
            return cls(checked("the node", node, POINT), None)
        return cls(None, read_site(Path(nodes).expanduser(), ReadOptions(), str(nodes)))

    @property
    def names(self) -> tuple[str, ...]:
        return self.site.names if self.site else ("the node",)

    @property
    def place_roles(self) -> list[tuple[str, str]]:
        """The columns of a log that can be set against these nodes."""
        if self.site is None:
            return [DEGREES, METRES]
        return [DEGREES if self.site.placement.proj else METRES]

    def offsets(self, table: LogTable, node: NDArray[np.intp]) -> Floats:
        """Of each row's place from its node, in metres east and north."""
        if self.site:
            placement = self.site.placement
            return table.places(placement.proj) - placement.origin - self.site.positions[node]
        assert self.point is not None
        if "x" in table.columns:
            return table.places() - self.point
        latitude = checked("the node's latitude", self.point[0], Number(-90, 90))
        longitude = checked("the node's longitude", self.point[1], Number(-180, 360))
        return table.places(frame_around(longitude, latitude))

    def of_rows(self, table: LogTable) -> NDArray[np.intp]:
        """The number of the node that each row names."""
        if "node" not in table.columns:
            return np.zeros(len(table.lines), int)
        names, which = table.labels("node")
        if self.site is None:
            if len(set(names) - {""}) > 1:
                raise InputError(
                    f"{table.columns['node']} names several nodes; give their places with --nodes, "
                    "or ignore the column with --column node=none"
                )
            return np.zeros(len(which), int)
        if "" in names:
            raise InputError(f"line {table.lines[which.argmin()]} names no node")
        return np.array([self._number(name) for name in names])[which]

    def _number(self, name: str) -> int:
        exact = [n for n, own in enumerate(self.names) if own == name]
        found = exact or [n for n, own in enumerate(self.names) if own.lower() == name.lower()]
        if len(found) != 1:
            raise InputError(
                f"it names the node {shown(name)}, and the site has {len(found) or 'none'} of that "
                f"name; its nodes are {shown(list(self.names), 200)}"
            )
        return found[0]
