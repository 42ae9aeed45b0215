import shutil
import subprocess

import numpy as np
import pytest

from ntnrobust import analysis
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import HOSTILE

NAMES = ["3σ ≥ µ²", 'a "b" --c', "[é]Łódź*", HOSTILE, "W" * 70, "風車 ą"]


def test_names_and_quotes():
    text = analysis.summary_latex(made_up_cube({"topology": 2, "scheme": NAMES[:3]}))
    assert text.isascii() and "xelatex" not in text and "Tested against" in text
    for written in (r"3$\sigma$ $\geq$ $\mu$$^2$", "a ``b'' -{}-c", r"\'{e}"):
        assert written in text
    text = analysis.summary_latex(made_up_cube({"topology": 2, "scheme": NAMES[-1:]}))
    assert "xelatex" in text.partition("\n\n")[0]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_tables_compile_and_fit_an_article(cubes, tmp_path):
    keys = ("propulsion_weight", "ground_bandwidth_mhz", "max_acceleration_mps2", "tip_speed_mps")
    crowded = {"topology": 2, "scheme": ["nonrobust", *NAMES]} | dict.fromkeys(keys, (1.0,))
    crowded |= dict.fromkeys(keys[:3], (1e-3, 2.5))
    energy = np.random.default_rng(0).random((2, 7, 2, 2, 2, 1))
    made_up = made_up_cube(crowded, energy=energy, outages=3, status=np.where(energy < 0.9, 1, 4))
    body = "\\clearpage\n".join(
        analysis.summary_latex(cube) + "\n" for cube in (cubes("paper"), cubes("outdoors"), made_up)
    )
    for size in (10, 11, 12):
        preamble = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        (tmp_path / "a.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
        assert "Overfull" not in done.stdout and "Float too large" not in done.stdout
