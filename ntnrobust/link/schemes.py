"""From a scenario and a scheme to its link."""

from collections.abc import Callable

import numpy as np

from ntnrobust.link import calibrated
from ntnrobust.link.array import AntennaArray, Beam
from ntnrobust.link.robust import robust_beam
from ntnrobust.model import channel
from ntnrobust.model.design import Link
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import SCHEMES


def guarantee(scenario: Scenario, scheme: str) -> Link:
    """The beam of a scheme and the array gain G that it counts on; per slot if ε is.

    It depends on nothing but the antennas, their errors and ε, and is computed once for each.
    """
    scheme = checked("scheme", scheme, Choice(SCHEMES))
    check_guarantee(scenario, scheme)
    array, epsilon = AntennaArray.of(scenario), channel.slot_epsilon(scenario)
    choices: dict[str, Callable[[AntennaArray, float], Beam]] = {
        "robust": robust_beam,
        "nonrobust": _error_free_beam,
        "calibrated": calibrated.calibrated_beam,
    }
    choose = choices[scheme]
    if isinstance(epsilon, float):
        beam = choose(array, epsilon)
        return Link(beam.gain, beam.weights.astype(complex))
    targets, of_slot = np.unique(epsilon, return_inverse=True)
    beams = [choose(array, target) for target in targets.tolist()]
    gains = np.array([beam.gain for beam in beams])
    weights = np.array([beam.weights for beam in beams], dtype=complex)
    return Link(gains[of_slot], weights[of_slot])


def check_guarantee(scenario: Scenario, scheme: str) -> None:
    """Raises InputError if the scheme cannot serve the scenario. Solves and draws nothing."""
    scheme = checked("scheme", scheme, Choice(SCHEMES))
    smallest = float(np.min(channel.slot_epsilon(scenario)))
    stated = f"epsilon is {np.min(scenario.epsilon):g}"
    if scenario.epsilon_scope == "flight":
        stated += f" for the flight, which leaves {smallest:.3g} for a slot"
    if scheme == "calibrated" and smallest < calibrated.MIN_EPSILON:
        raise InputError(
            f'{stated}; scheme "calibrated" takes at most {calibrated.MAX_DRAWS:,} samples, so it '
            f'needs at least {calibrated.MIN_EPSILON:g} per slot ("robust" has no such limit)'
        )
    if scheme == "robust" and smallest == 0:
        raise InputError(f"{stated}; it must leave more than 0")


def _error_free_beam(array: AntennaArray, epsilon: float) -> Beam:
    return Beam(array.peak_gain, array.matched_weights)
