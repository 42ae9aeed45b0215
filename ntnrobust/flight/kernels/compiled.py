"""The decorators of this folder's kernels."""

from pathlib import Path

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model import problem, propulsion
from ntnrobust.sources import clock, kernels, mean_rate, sinusoids, world

_BORROWED = problem, propulsion, clock, kernels, mean_rate, world
_SOURCES = [
    *Path(__file__).parent.glob("*.py"),
    *sinusoids.SOURCE_FILES,
    *(Path(str(module.__file__)) for module in _BORROWED),
]

# Only an `entry_point` may be called from Python.
entry_point = Compiler(_SOURCES, error_model="numpy", _nrt=False)
# A call would copy the world's many arrays, which takes longer than a step.
inlined = Compiler(_SOURCES, error_model="numpy", _nrt=False, inner=True, forceinline=True)
