"""Moved to `driver`."""

from ntnrobust.study.runner.driver import Interrupts

__all__ = ["Interrupts"]
