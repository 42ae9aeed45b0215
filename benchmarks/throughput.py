"""What a design costs in a whole study, and what a second actor adds."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.ratio import Ratio, seconds
from benchmarks.timed_study import timed_study

DESIGNS_PER_ACTOR = 1200
ROUNDS = 3


def measure() -> list[Ratio]:
    generator, beam = np.random.default_rng(0), np.full(8, 8**-0.5)
    plain = seconds(
        lambda: abs(np.exp(1j * generator.normal(0, np.radians(8), (110, 2000, 8))) @ beam) ** 2,
        repeats=15,
    )
    with TemporaryDirectory() as folder:
        # Taking turns lets a change in the machine's load fall on both alike.
        runs = [
            timed_study(actors * DESIGNS_PER_ACTOR, Path(folder, str(run)), actors)
            for run, actors in enumerate(ROUNDS * (1, 2))
        ]
    one, two = (np.mean([run.seconds for run in runs[first::2]]) for first in (0, 1))
    core_seconds = np.mean([run.core_seconds for run in runs[1::2]])
    return [
        Ratio(
            "Core time per design in a study, against the plain NumPy stress test of one design",
            core_seconds / plain,
            f"{1e3 * core_seconds:.1f} ms over driver, Ray and two actors, "
            f"against {1e3 * plain:.1f} ms",
            at_most=1,
        ),
        Ratio(
            "Throughput of two actors against one",
            one / two,
            f"{1 / two:.1f} against {1 / one:.1f} designs/s, after start-up",
            at_least=1.8,
        ),
    ]
