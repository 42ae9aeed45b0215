"""Draws the README's plot: python docs/images/headline.py calibration.zarr"""

import sys
from pathlib import Path

from matplotlib import pyplot

from ntnrobust import open_results
from ntnrobust.analysis import plots

cube = open_results(sys.argv[1]).sel(phase_std_deg=20)
figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
plots.outage(cube, left).set_title("Outage at a phase deviation of 20°", fontsize=11)
plots.price(cube, right, percent=True).set_title("What it costs, in weighted energy", fontsize=11)
right.get_legend().remove()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110, metadata={"Software": None})
