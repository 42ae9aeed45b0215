"""Rain, or the whole atmosphere, drawn once for each flight as a factor on the satellite's gain.

A fade has a row for each draw, and one column for all slots or one for each.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.errors import InputError
from ntnrobust.model.rain import RAREST_SHARE, RainYear
from ntnrobust.model.rules import Choice
from ntnrobust.model.scenario import Scenario
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Condition, Source, Truth
from ntnrobust.sources.world import Timeline, WorldEffect

LAWS = ("median", "lognormal", "itu")

_SCORES = np.linspace(-7, 7, 4096)
_SCORE_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@dataclass(frozen=True)
class LognormalRain:
    assumed_db: tuple[float, ...]  # the loss that the channel's gain already holds
    log_mean: float
    log_std: float

    def fade(self, scores: Floats) -> Floats:
        """For standard normal scores."""
        drawn_db = np.exp(self.log_mean + self.log_std * scores)
        return channel.from_db(np.array(self.assumed_db) - drawn_db[:, None])

    def whole_law(self) -> tuple[Floats, Floats]:
        """Fades and their chances, to integrate over."""
        return self.fade(_SCORES), _SCORE_CHANCES

    def of_slots(self, slots: Ints) -> Self:
        if len(self.assumed_db) == 1:
            return self
        return replace(self, assumed_db=tuple(np.array(self.assumed_db)[slots].tolist()))


@dataclass(frozen=True)
class YearOfRain:
    """A flight takes place at a random moment of the year. A higher score is heavier rain."""

    assumed_db: tuple[float, ...]
    year: RainYear

    def fade(self, scores: Floats) -> Floats:
        return self._fade_at(ndtr(-scores))

    def whole_law(self) -> tuple[Floats, Floats]:
        # The first band is the worst weather, and the last is the fair part of the year.
        covered = np.geomspace(RAREST_SHARE, self.year.commonest_share, 2048)
        bands = np.concatenate([[0], covered, [1]])
        return self._fade_at((bands[:-1] + bands[1:]) / 2), np.diff(bands)

    def of_slots(self, slots: Ints) -> "YearOfRain":
        return YearOfRain(
            tuple(np.array(self.assumed_db)[slots].tolist()), self.year.of_slots(slots)
        )

    def _fade_at(self, shares: Floats) -> Floats:
        assumed, wet = np.array(self.assumed_db), shares <= self.year.commonest_share
        fade = np.tile(channel.from_db(assumed - self.year.fair_loss_db), (len(shares), 1))
        fade[wet] = channel.from_db(assumed - self.year.loss_db(shares[wet]))
        return fade


Rain = LognormalRain | YearOfRain


def widest_rain(laws: Iterable[str]) -> str:
    """Of these values of `rain`, the one that tells most of real weather."""
    return max(laws, key=LAWS.index)


def assumed_loss_db(plan: FlightPlan) -> Floats:
    """The loss that the true channel's gain already holds, in each busy slot."""
    stated = channel.design_rain_loss_db(plan.scenario)
    return channel.one_each(stated, plan.scenario.slots)[plan.busy]


def rain_law(plan: FlightPlan, truth: Truth) -> Rain:
    weather = plan.weather and plan.weather.of_slots(plan.busy)
    return _law(truth, plan.scenario, assumed_loss_db(plan), weather)


def _law(truth: Truth, scenario: Scenario, assumed_db: Floats, weather: RainYear | None) -> Rain:
    assumed = tuple(assumed_db.tolist())
    if truth["rain"] == "lognormal":
        columns = assumed if isinstance(scenario.rain_loss_db, tuple) else assumed[:1]
        return LognormalRain(columns, scenario.rain_log_mean, scenario.rain_log_std)
    if weather is None:
        raise InputError(
            'rain = "itu" needs the weather of a site; '
            "give weather=ntnrobust.inputs.rain_year(latitude, longitude, GHz, elevation)"
        )
    return YearOfRain(assumed, weather)


def _drawn_fade(law: Rain, draws: Draws) -> Callable[[], Floats]:
    scores = draws.normal()
    return draws.shared(law, lambda: law.fade(scores()))


def rain_fade(law: Rain, draws: Draws) -> Effect:
    fade = _drawn_fade(law, draws)

    def apply(flights: Flights) -> None:
        flights.satellite_fade = flights.satellite_fade * fade()

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    law = _law(truth, timeline.plan.scenario, timeline.assumed_loss_db, timeline.weather)
    fade, columns = _drawn_fade(law, draws), timeline.path_of_step
    return lambda world: world._replace(
        satellite_fade=world.satellite_fade * fade(), fade_column=columns
    )


RAIN = Source(
    name="rain",
    phrase="rain",
    cause=Cause.SATELLITE,
    keys={
        "rain": Condition(
            "the rain loss that the design assumed, or one drawn for each flight",
            Choice(LAWS),
            default="median",
        )
    },
    stream=1,
    bit_generator=np.random.PCG64,
    acts=lambda truth: truth["rain"] != "median",
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=lambda plan, truth, draws: rain_fade(rain_law(plan, truth), draws),
    in_time=_in_time,
)
