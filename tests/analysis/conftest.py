"""Small real cubes, made once, that between them have every shape a cube can take."""

from functools import cache

import matplotlib
import pytest

from ntnrobust import open_results, run_study
from tests.analysis.studies import HOSTILE, STUDIES

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def cubes(tmp_path_factory):
    """Gives the cube of one of `STUDIES`, not yet loaded. Opening checks it, so is done once."""
    folder = tmp_path_factory.mktemp("cubes")
    names = [HOSTILE, "$\\frac{$", "風車"]
    rows = [f'"{name}",{100 * place},{300 - 50 * place}' for place, name in enumerate(names)]
    (folder / "site.csv").write_text("\n".join(["name,x_m,y_m", *rows]), encoding="utf-8")

    @cache
    def made(name):
        study = STUDIES[name]
        if "file" in study["topologies"]:
            study = study | {"topologies": {"file": str(folder / "site.csv")}}
        run_study(study, folder / f"{name}.zarr", workers=0, progress=False)
        return open_results(folder / f"{name}.zarr")

    return lambda name: made(name).copy()
