"""Waits on many Ray calls at once, each with its own deadline and callbacks."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError


@dataclass(frozen=True)
class _Call:
    on_result: Callable[[Any], None]
    on_failure: Callable[[Exception], None]
    due: float


class Overdue(Exception):
    """A call did not return in its time."""


class Calls:
    def __init__(self) -> None:
        self._open: dict[Any, _Call] = {}

    def add(
        self,
        reference: Any,
        on_result: Callable[[Any], None],
        on_failure: Callable[[Exception], None],
        seconds: float = math.inf,
    ) -> Any:
        self._open[reference] = _Call(on_result, on_failure, time.monotonic() + seconds)
        return reference

    def forget(self, reference: Any) -> None:
        self._open.pop(reference, None)

    def advance(self, seconds: float) -> None:
        """Waits up to `seconds` for a call to end, then runs the callback of each that has."""
        if not self._open:
            time.sleep(seconds)
            return
        # Read first, so that a pause of this process cannot make a finished call look overdue.
        now = time.monotonic()
        ended, others = ray.wait(list(self._open), timeout=seconds)
        if ended and others:
            ended += ray.wait(others, num_returns=len(others), timeout=0)[0]
        for reference in ended:
            call = self._open.pop(reference)
            try:
                result = ray.get(reference)
            except RayError as error:
                call.on_failure(error)
            else:
                call.on_result(result)
        for reference in [key for key, call in self._open.items() if call.due < now]:
            self._open.pop(reference).on_failure(Overdue("no answer in the time allowed"))
