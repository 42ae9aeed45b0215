"""What a study tells the store: the shape of its cube, and the result of each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from ntnrobust.model.solution import Status
from ntnrobust.results.schema import VARIABLES


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about a cube that is known before any cell is computed."""

    # The resolved study, fit for JSON. A key that could be swept but is not stands under its own
    # name in one of the tables, so that a later sweep over it can keep the stored cells.
    study: Mapping[str, Any]
    # The cell dimensions, `topology` first, with their values.
    axes: Mapping[str, Sequence[Any]]
    # The largest of each in any cell. Smaller cells are padded.
    slots: int
    nodes: int
    antennas: int
    # The static variables, each as (dimensions, values), already padded.
    static: Mapping[str, tuple[Sequence[str], ArrayLike]]
    # The swept true conditions, with their values.
    conditions: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    # The four flags are released arguments. They repeat `study`, which is what the store goes by.
    per_slot_epsilon: bool = False
    breaking_point: bool = False
    # What the swept keys mean, for those that are not scenario keys.
    meanings: Mapping[str, str] = field(default_factory=dict)
    clear_sky: bool = False
    # The same study with the node names that an earlier release chose; it may have its own.
    former: "Layout | None" = None
    rare_events: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def records(self) -> Sequence[str]:
        """The labels along `record`."""
        return tuple(self.study.get("records", ()))

    @property
    def dropped(self) -> list[str]:
        """The methods, as in "solver.mine", that keep their cells but get no new designs."""
        dropped = self.study.get("dropped", {})
        return [f"{kind}.{name}" for kind, names in dropped.items() for name in names]

    def as_begun(self, stored: Mapping[str, Any]) -> "Layout":
        """The layout to compare with a cube that holds this resolved study."""
        layout = self.former
        while layout:
            sites = (each["topologies"].get("sites", ()) for each in (stored, layout.study))
            if all(a == b for a, b in zip(*sites, strict=False)):
                return layout
            layout = layout.former
        return self

    def asks_for(self, name: str) -> bool:
        return VARIABLES[name].stored_for(self.study)


@dataclass(frozen=True, eq=False)
class CellRecord:
    """The result of one cell. `cell` is its flat index into the layout's shape, in C order.

    `values` are by variable name and not padded. A variable that is measured per true condition
    has one leading axis for each swept condition. A record of a repeated stress test needs the
    stress variables only.
    """

    cell: int
    status: Status
    reason: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
