import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run and machine; the first call of a kernel compiles it.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "cube.zarr"
