"""Splits data for cross-validation, keeping together what is alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ntnrobust.fit.result import counted

FOLDS = 5
_LEAST_FLIGHTS = 3


def held_out_parts(
    flight: NDArray[np.intp], stretches: int, node: NDArray[np.intp] | None = None
) -> tuple[NDArray[np.intp], bool]:
    """The part of each sample, and whether the parts are whole flights.

    The samples are in order of time. Neighbours share their luck, so they are held out together.
    No node is held out whole, since the others do not tell its gain.
    """
    node = np.zeros(len(flight), int) if node is None else node
    groups = [np.flatnonzero(node == each) for each in np.unique(node)]
    if all(len(np.unique(flight[rows])) >= _LEAST_FLIGHTS for rows in groups):
        return np.unique(flight, return_inverse=True)[1], True
    parts = np.empty(len(flight), int)
    for rows in groups:
        parts[rows] = np.arange(len(rows)) * stretches // len(rows)
    return parts, False


def folds(parts: NDArray[np.intp]) -> Iterator[NDArray[np.bool_]]:
    """The samples to hold out, in turn."""
    return (parts % FOLDS == fold for fold in range(min(FOLDS, parts.max() + 1)))


def parts_text(parts: NDArray[np.intp], are_flights: bool) -> str:
    count = int(parts.max()) + 1
    return counted(count, "whole flight") if are_flights else f"{count} stretches"
