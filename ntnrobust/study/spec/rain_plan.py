"""The rain of a study's sites: looked up once, so that workers need no maps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import MAX_RAIN_LOSS_DB, Scenario


@dataclass(frozen=True, eq=False)
class RainPlan:
    dims: tuple[str, ...]  # the swept keys that change a site's rain
    sites: int  # topologies take them in turn
    years: dict[tuple[Any, ...], RainYear]  # by the site's number and the values of `dims`
    exceedance: float  # where it is not swept

    def year(self, settings: Mapping[str, Any]) -> RainYear:
        return self.years[settings["topology"] % self.sites, *(settings[d] for d in self.dims)]

    def with_margin(self, scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
        share = settings.get("rain_exceedance", self.exceedance)
        return _with_margin(scenario, self.year(settings), share) if share else scenario


def margin_db(year: RainYear, share: float) -> Floats:
    return np.minimum(year.loss_db(share), MAX_RAIN_LOSS_DB)


@lru_cache(maxsize=256)
def _with_margin(scenario: Scenario, year: RainYear, share: float) -> Scenario:
    return scenario.replace(rain_loss_db=margin_db(year, share))
