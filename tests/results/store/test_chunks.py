import math

import pytest

from ntnrobust.results.layout import Layout
from ntnrobust.results.store.array_plan import CHUNK_BYTES, blueprint_of


def specs_of(topologies, slots=110, **sweep):
    axes = {"topology": range(topologies), "scheme": ["robust", "nonrobust"], "epsilon": [0.1]}
    axes |= {key: list(range(length)) for key, length in sweep.items()}
    return blueprint_of(Layout({}, axes, slots, 10, 8, {})).specs.values()


@pytest.mark.parametrize(
    "study",
    [
        {"topologies": 100_000},
        {"topologies": 125_000, "epsilon": 4},
        {"topologies": 1, "epsilon": 7, "altitude_m": 30, "battery_j": 31},
        {"topologies": 1, "epsilon": 5000},
        {"topologies": 500, "slots": 10_000},
    ],
)
def test_chunks_are_neither_large_nor_many(study):
    for spec in specs_of(**study):
        item = spec.numpy_dtype.itemsize
        assert math.prod(spec.chunks) * item <= CHUNK_BYTES
        cells = math.prod(spec.shape[:3]) if len(spec.shape) < 5 else math.prod(spec.shape[:5])
        fewest = max(math.prod(spec.shape) * item / CHUNK_BYTES, cells / 16_384, 1)
        assert len(list(spec.grid.places())) <= 2 * math.ceil(fewest), spec.name


def test_the_cells_that_share_a_solve_share_a_chunk():
    specs = specs_of(3, epsilon=7, altitude_m=30, battery_j=31)
    position = next(spec for spec in specs if spec.name == "position")
    assert position.chunks == (1, 2, 7, 1, 16, 111, 2)
