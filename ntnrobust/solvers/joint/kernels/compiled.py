"""The decorator of this folder's kernels."""

from pathlib import Path

from ntnrobust.compilation.decorator import Compiler

# No fastmath, not even fused multiply-adds: with it, code that was just compiled and code from the
# cache round differently, and a resumed study would not equal an uninterrupted one.
compiled = Compiler(Path(__file__).parent.glob("*.py"), error_model="numpy")
