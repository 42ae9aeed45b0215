"""The largest study that is accepted. Each limit is far above real use and far below a crash."""

from ntnrobust.model.errors import InputError

MAX_FILE_BYTES = 4_000_000
MAX_TOPOLOGIES = 1_000_000
MAX_SWEEP_VALUES = 10_000
MAX_DIMENSIONS = 24  # NumPy and xarray stop not far beyond
MAX_CELLS = 10_000_000
MAX_CONDITIONS = 1_000
MAX_CUBE_BYTES = 10**12

# The driver holds these two tables whole.
MAX_NODE_POSITIONS = 20_000_000
MAX_PASS_SLOTS = 5_000_000


def check_limit(what: str, amount: int, limit: int) -> None:
    """`what` has a {} for the amount."""
    if amount > limit:
        raise InputError(f"{what.format(f'{amount:,}')}; the limit is {limit:,}")
