"""Fits the model to a user's own logs: the aircraft's power, and the ground channel."""

from ntnrobust.fit.channel.fitting import link
from ntnrobust.fit.power.fitting import aircraft
from ntnrobust.fit.result import Fit

__all__ = ["Fit", "aircraft", "link"]
