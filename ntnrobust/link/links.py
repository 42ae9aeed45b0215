"""From a scenario and a scheme to its link."""

import math
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ntnrobust.methods.method import Method, method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model import channel
from ntnrobust.model.design import Link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.scenario import Scenario

Scheme = str | Callable[..., Link]

_ROUNDING = 1e-9


def guarantee(scenario: Scenario, scheme: Scheme) -> Link:
    """The beam that a scheme chooses, and the array gain that a design may count on with it.

    Parameters
    ----------
    scenario : Scenario
        Its antennas, phase errors and outage target are used.
    scheme : str or function
        The name of a built-in scheme, or a function of the scenario and one slot's ε that
        returns a `Link`.

    Returns
    -------
    Link
        The gain as a power ratio, and the beam with unit norm. If the scenario has an ε for each
        slot, both have a leading axis of slots.

    Raises
    ------
    InputError
        If the scheme is unknown, cannot serve so small an ε, or is a user's and fails.

    Examples
    --------
    >>> from ntnrobust import Scenario
    >>> link = guarantee(Scenario(phase_std_deg=20, epsilon=0.05), "robust")
    >>> print(f"{link.array_gain:.6f}")
    5.301078
    """
    method = method_of(Kind.SCHEME, scheme)
    check_guarantee(scenario, method)
    epsilon = channel.slot_epsilon(scenario)
    targets, of_slot = np.unique(epsilon, return_inverse=True)
    link_of = method if method.built_in else lambda *both: _users_link(method, *both)
    links = [link_of(scenario, target) for target in targets.tolist()]
    beams = np.array([link.beam for link in links], dtype=complex)
    if isinstance(epsilon, float):
        return Link(links[0].array_gain, beams[0])
    return Link(np.array([link.array_gain for link in links])[of_slot], beams[of_slot])


def check_guarantee(scenario: Scenario, scheme: Scheme) -> None:
    """Checks that a scheme can serve a scenario, without solving or drawing anything.

    Parameters
    ----------
    scenario : Scenario
        Its outage target is checked.
    scheme : str or function
        As in `guarantee`.

    Raises
    ------
    InputError
        If the scheme is unknown, or a slot's ε is below the least that it takes.
    """
    method = method_of(Kind.SCHEME, scheme)
    if not method.built_in:
        return
    smallest = float(np.min(channel.slot_epsilon(scenario)))
    least: float = vars(sys.modules[method.load().__module__]).get("LEAST_EPSILON", math.ulp(0))
    if smallest < least:
        stated = f"epsilon is {np.min(scenario.epsilon):g}"
        if scenario.epsilon_scope == "flight":
            stated += f" for the flight, which leaves {smallest:.3g} for a slot"
        needed = f"at least {least:g}" if least > 1e-300 else "more than 0"
        raise InputError(f"{stated}; {method} needs {needed} per slot")


@lru_cache(maxsize=4096)
def _users_link(method: Method, scenario: Scenario, epsilon: float) -> Link:
    link: Any = method(scenario.model_copy(), epsilon)
    if not isinstance(link, Link):
        raise method.fault(f"returned {shown(link)}; it must return a Link(array_gain, beam)")
    gain, beam = np.array(link.array_gain), np.array(link.beam)
    if gain.shape != () or gain.dtype.kind not in "iuf" or not 0 < gain < np.inf:
        raise method.fault(
            f"returned the gain {shown(link.array_gain)}; it must be a number above 0"
        )
    if beam.shape != (scenario.antennas,):
        raise method.fault(
            f"returned a beam of shape {beam.shape}; it must have {scenario.antennas} weights"
        )
    if beam.dtype.kind not in "iufc" or not np.isfinite(beam).all():
        raise method.fault(f"returned the beam {shown(link.beam)}; it must be finite numbers")
    beam = beam.astype(complex)
    if abs((norm := np.linalg.norm(beam)) - 1) > 1e-6:
        raise method.fault(f"returned a beam of norm {norm:.6g}; it must have the norm 1")
    beam = beam if abs(norm - 1) < 1e-14 else beam / norm
    own = float(abs(beam.conj() @ channel.antenna_amplitudes(scenario)) ** 2)
    if gain > own * (1 + _ROUNDING):
        raise method.fault(
            f"returned a gain of {gain:.10g}, above the {own:.10g} that its beam has with no error"
        )
    return Link(float(gain) if gain <= own * (1 + 1e-14) else own, beam)
