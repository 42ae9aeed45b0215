"""The decorators of this folder's kernels."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model import propulsion

_SOURCES = [*Path(__file__).parent.glob("*.py"), Path(propulsion.__file__)]
# No fastmath, not even fused multiply-adds: with it, code that was just compiled and code from the
# cache round differently, and a resumed study would not equal an uninterrupted one.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Only an `entry_point` may be called from Python.
entry_point = Compiler(_SOURCES, _nrt=True, **_OPTIONS)
# For a kernel that makes an array, or gets one from another kernel.
allocating = Compiler(_SOURCES, inner=True, _nrt=True, **_OPTIONS)
# Any other counts no references to its arrays, which is faster to compile and to run.
compiled = Compiler(_SOURCES, inner=True, _nrt=False, **_OPTIONS)

# numba compiles a kernel once more for each constant that it is called with, unless this hides it.
variable = cast(Callable[[int], int], np.int64)
