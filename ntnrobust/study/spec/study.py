"""A checked study: its cells, and what its cube records of it."""

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ntnrobust.model.scenario import KEYS
from ntnrobust.model.solution import UNSWEPT
from ntnrobust.study.spec.grid import Grid
from ntnrobust.study.spec.keys import STRESS_KEYS, SWEEP_KEYS
from ntnrobust.study.spec.naming import cube_name
from ntnrobust.study.spec.static_values import Static, node_names, static_values

if TYPE_CHECKING:
    from ntnrobust.results import Layout


@dataclass(frozen=True, eq=False)
class Study(Grid):
    @property
    def default_out(self) -> str:
        """NAME.zarr. Raises InputError if the name is not fit for a file."""
        return cube_name(self.name, self.label)

    def resolved(self) -> dict[str, Any]:
        """Every setting, as JSON gives it back. In [scenario], a swept key is null."""
        topologies = self.topologies.resolved()
        document = {
            "name": self.name,
            "seed": self.seed,
            "scenario": {k: None if k in self.sweep else self.values_of(k)[0] for k in KEYS},
            "topologies": {k: value for k, value in topologies.items() if k not in self.sweep},
            "sweep": UNSWEPT | self.sweep,
            "stress": self.stress.resolved(),
            "satellite": self.satellite.resolved() if self.satellite else {},
        }
        if self.methods:
            document["methods"] = {key: method.record for key, method in self.methods.items()}
        if self.precision:
            document["precision"] = self.precision
        return dict(json.loads(json.dumps(document)))

    def with_count(self, count: int) -> Self:
        """The study of its first topologies."""
        topologies: Any = self.topologies
        return replace(self, topologies=replace(topologies, count=count))

    def layout(self) -> "Layout":
        from ntnrobust.results import Layout  # it loads xarray and zarr

        keys = SWEEP_KEYS | STRESS_KEYS
        layout = Layout(
            study=self.resolved(),
            axes=self.axes,
            slots=max(self.values_of("slots")),
            nodes=self.topologies.max_nodes,
            antennas=max(self.values_of("antennas")),
            static=self._static(),
            conditions=self.stress.swept,
            per_slot_epsilon=self.per_slot_epsilon,
            breaking_point=self.stress.breaking_point,
            rare_events=self.stress.rare_events,
            clear_sky=self.stress.draws_site_rain,
            meanings={name: keys[name].meaning for name in self.sweep | self.stress.swept},
        )
        former, sites = None, self.sites
        while sites := sites and sites.formerly():
            static = {**layout.static, "node_name": node_names(sites)}
            study = replace(self, topologies=sites).resolved()
            former = replace(layout, study=study, static=static, former=former)
        return replace(layout, former=former)

    def _static(self) -> dict[str, Static]:
        return static_values(self)
