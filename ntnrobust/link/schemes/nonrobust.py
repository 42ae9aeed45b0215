"""Ignores the phase errors."""

from ntnrobust.link.array import AntennaArray, Beam
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario

LEAST_EPSILON = 0.0


def nonrobust(scenario: Scenario, epsilon: float) -> Link:
    array = AntennaArray.of(scenario)
    return Beam(array.peak_gain, array.matched_weights).link
