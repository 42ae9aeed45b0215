"""Runs the named benchmarks, or all of them, each in its own process on one thread."""

import os
import subprocess
import sys
from importlib import import_module

NAMES = (
    "quality",
    "fresh",
    "wide",
    "outdoors",
    "missions",
    "solver_speed",
    "release",
    "ipopt",
    "bcd",
    "stress",
    "world",
    "mission",
    "flights",
    "feedback",
    "policies",
    "rare",
    "rare_laws",
    "fit",
    "start_up",
    "throughput",
    "scale",
    "driver",
)
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in NAMES]:
        print(f"no benchmark {unknown[0]}; there are {', '.join(NAMES)}", file=sys.stderr)
        return 2
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    if len(names) != 1:
        command = [sys.executable, "-m", "benchmarks"]
        return max(subprocess.call([*command, name]) for name in names or NAMES)
    for ratio in import_module(f"benchmarks.{names[0]}").measure():
        print(ratio, flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
