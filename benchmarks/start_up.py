"""How long the command line takes to answer, against importing xarray."""

import subprocess
import sys

from benchmarks.ratio import Ratio, seconds


def measure() -> list[Ratio]:
    def python(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=5)

    xarray = python("-c", "import xarray")
    times = {option: python("-m", "ntnrobust.study", option) for option in ("--version", "--help")}
    return [
        Ratio(
            f"ntnrobust {option}, against importing xarray",
            time / xarray,
            f"{time:.2f} s against {xarray:.2f} s",
            at_most=1,
        )
        for option, time in times.items()
    ]
