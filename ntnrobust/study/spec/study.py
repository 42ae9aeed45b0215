"""A checked study: its cells, and what its cube records of it."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Choice
from ntnrobust.model.scenario import KEYS
from ntnrobust.model.solution import UNSWEPT
from ntnrobust.study.spec.grid import Grid
from ntnrobust.study.spec.keys import STRESS_KEYS, SWEEP_KEYS
from ntnrobust.study.spec.static_values import Static, node_names, static_values

if TYPE_CHECKING:
    from ntnrobust.results import Layout

# What some system forbids in a file name, hides, or takes for an option or a device.
_UNFIT = re.compile(r'[/\\:*?"<>|]|^[.~-]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_LONGEST_BYTES = 200


@dataclass(frozen=True, eq=False)
class Study(Grid):
    """What `load_study` gives: the cells of a study, and the layout of its cube."""

    @property
    def default_out(self) -> str:
        """NAME.zarr. Raises InputError if the name is not fit for a file."""
        return cube_name(self.name, self.label)

    def resolved(self) -> dict[str, Any]:
        """Every setting, as JSON gives it back. In [scenario], a swept or derived key is null."""
        topologies = self.topologies.resolved()
        document = {
            "name": self.name,
            "seed": self.seed,
            "scenario": {
                key: None if key in self.sweep or self.derives(key) else self.values_of(key)[0]
                for key in KEYS
            },
            "topologies": {k: value for k, value in topologies.items() if k not in self.sweep},
            "sweep": UNSWEPT | self.sweep,
            "stress": self.stress.resolved(),
            "satellite": self.satellite.resolved() if self.satellite else {},
        }
        if self.methods:
            document["methods"] = {key: method.record for key, method in self.methods.items()}
        if self.precision:
            document["precision"] = self.precision
        if self.records:
            document["records"] = self.records
        if self.dropped:
            document["dropped"] = self.dropped
        if notes := self.sites and self.sites.notes({*self.fixed, *self.sweep}):
            document["site_notes"] = notes
        return dict(json.loads(json.dumps(document)))

    def methods_named(self, names: Sequence[str]) -> list[str]:
        """For `redo`, as in "scheme.mine". A name stands for each method that has it."""
        pairs = [(key, key.partition(".")[2]) for key in self.chosen_methods]
        if generator := self.methods.get("topologies"):
            pairs += [("topologies", "topologies"), ("topologies", generator.name)]
        own = dict.fromkeys(name for key, name in pairs if key in self.methods)
        for name in names:
            if name not in [each for _, each in pairs]:
                choice = f"it must be {Choice(tuple(own))}" if own else "the study has none"
                raise InputError(f"--redo is {shown(name)}, which is no method of yours; {choice}")
        return [key for key, name in pairs if name in names]

    def with_count(self, count: int) -> Self:
        """The study of its first topologies."""
        topologies: Any = self.topologies
        return replace(self, topologies=replace(topologies, count=count))

    def layout(self) -> "Layout":
        from ntnrobust.results import Layout  # it loads xarray and zarr

        meanings = {name: key.meaning for name, key in (SWEEP_KEYS | STRESS_KEYS).items()}
        meanings |= {key: f"option of {owner}" for key, owner in self.option_owners.items()}
        layout = Layout(
            study=self.resolved(),
            axes=self.axes,
            slots=max(self.values_of("slots")),
            nodes=self.topologies.max_nodes,
            antennas=max(self.values_of("antennas")),
            static=self._static(),
            conditions=self.stress.swept,
            meanings={name: meanings[name] for name in self.sweep | self.stress.swept},
        )
        former, sites = None, self.sites
        while sites := sites and sites.formerly():
            static = {**layout.static, "node_name": node_names(sites)}
            study = replace(self, topologies=sites).resolved()
            former = replace(layout, study=study, static=static, former=former)
        return replace(layout, former=former)

    def _static(self) -> dict[str, Static]:
        return static_values(self)


def cube_name(name: str, label: str) -> str:
    """Any title is fine as long as the cube is not named after it, so this is checked late."""
    if _UNFIT.search(name) or len(name.encode(errors="replace")) > _LONGEST_BYTES:
        raise InputError(
            f"{label}: name is {shown(name)}; to name the cube it must be a plain file name, "
            f'without / \\ : * ? " < > | or a leading . ~ -, of at most {_LONGEST_BYTES} bytes '
            "and no Windows device such as nul; "
            "change it, or name the cube with --out"
        )
    try:
        os.fsencode(name)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{label}: name is {shown(name)}, which this system's file names cannot hold, as their "
            f"encoding is {error.encoding}; change it, name the cube with --out, "
            "or set PYTHONUTF8=1"
        ) from None
    return f"{name}.zarr"
