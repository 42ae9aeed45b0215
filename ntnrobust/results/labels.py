"""Coordinates on which 0.15 and 0.15000000000000002 select the same cell.

A study may have been given either, and a script may ask with either.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ntnrobust.model.typed_numbers import as_typed


class _ForgivingIndex(pd.Index):
    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self._stored(key))

    def get_indexer(self, target: Any, *args: Any, **options: Any) -> Any:
        if np.asarray(target).dtype.kind == "f":
            target = pd.Index([self._stored(label) for label in target], dtype=float)
        return super().get_indexer(target, *args, **options)

    def _stored(self, label: Any) -> Any:
        if not isinstance(label, int | float) or not len(self):
            return label
        stored = self.to_numpy()
        near = np.isclose(stored, label, rtol=1e-12, atol=0)
        if not near.any() and len(stored) > 2:  # a range that passes 0 misses it by its rounding
            near = np.equal(as_typed(stored.tolist()), 0) & (abs(label) < 1e-14 * np.ptp(stored))
        return stored[near.argmax()] if near.any() else label


def with_forgiving_labels(cube: xr.Dataset) -> xr.Dataset:
    for index in cube.xindexes.values():
        labels = index.to_pandas_index()
        if type(labels) is pd.Index and labels.dtype.kind == "f":
            # xarray aligns only indexes of its own one type, and pandas builds no subclass.
            labels.__class__ = _ForgivingIndex
    return cube
