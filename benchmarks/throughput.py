"""What a design costs in a whole study, and what a second actor adds."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.ratio import Ratio, seconds
from benchmarks.timed_study import timed_study

DESIGNS_PER_ACTOR = 2400


def measure() -> list[Ratio]:
    generator, beam = np.random.default_rng(0), np.full(8, 8**-0.5)
    plain = seconds(
        lambda: abs(np.exp(1j * generator.normal(0, np.radians(8), (110, 2000, 8))) @ beam) ** 2,
        repeats=15,
    )
    with TemporaryDirectory() as folder:
        one, two = (timed_study(n * DESIGNS_PER_ACTOR, Path(folder, f"{n}"), n) for n in (1, 2))
    return [
        Ratio(
            "Core time per design in a study, against the plain NumPy stress test of one design",
            two.core_seconds / plain,
            f"{1e3 * two.core_seconds:.1f} ms over driver, Ray and two actors, "
            f"against {1e3 * plain:.1f} ms",
            at_most=1,
        ),
        Ratio(
            "Throughput of two actors against one",
            one.seconds / two.seconds,
            f"{1 / two.seconds:.1f} against {1 / one.seconds:.1f} designs/s, after start-up",
            at_least=1.8,
        ),
    ]
