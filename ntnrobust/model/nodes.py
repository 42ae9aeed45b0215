"""The ground nodes: every value that may differ from one to the next."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.channel import from_db, one_each
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.topology import checked_positions


class Nodes(NamedTuple):
    """Each array has a row for each node, in SI units, and is the `Problem`'s of the same name."""

    node_position: Floats
    demand: Floats
    node_max_power: Floats
    node_gain: Floats
    node_max_rate: Floats

    @classmethod
    def of(cls, scenario: Scenario, positions: ArrayLike) -> Self:
        """Raises InputError if the positions are bad or do not fit the scenario."""
        places = checked_positions(positions)
        scenario.check_node_count(count := len(places))
        return cls(
            places,
            1e6 * one_each(scenario.data_mbit, count),
            one_each(scenario.node_max_power_w, count),
            one_each(from_db(scenario.node_gain_db), count),
            1e6 * one_each(scenario.max_rate_mbps or np.inf, count),
        )

    def order(self) -> Ints:
        """An order that depends on the nodes' values alone, and not on how they were listed."""
        return np.lexsort(np.column_stack(self).T[::-1])

    def take(self, numbers: Ints) -> Self:
        return type(self)(*(values[numbers] for values in self))
