"""Runs the two studies of this folder, prints the README's table and draws its plot.

python studies/cheapest/compare.py
"""

from pathlib import Path

import xarray as xr

from ntnrobust import analysis, run_study
from ntnrobust.analysis import plots


def main() -> None:
    paper, chosen = (
        run_study(Path(__file__).with_name(f"{name}.toml")) for name in ("paper", "chosen")
    )
    rivals = {
        "The paper's design, by the clock": paper.sel(true_policy="plan"),
        "Chosen margins, by the clock": chosen.sel(policy="plan"),
        "The paper's design, with feedback": paper.sel(true_policy="feedback"),
        "Chosen margins, with feedback": chosen.sel(policy="feedback"),
    }
    for title, cube in rivals.items():
        table = analysis.mission(cube, over="topologies").squeeze()
        print(
            f"{title}: fails {_shown(table, 'failure', '.2%')}; "
            f"{_shown(table, 'spent_energy', '.1f')} J weighted; "
            f"{_shown(table, 'spent_joules', ',.0f')} J in all; {table.solved.item()} designs"
        )
    plots.save(plots.energy_against_success(rivals), "cheapest.png")


def _shown(table: xr.Dataset, name: str, form: str) -> str:
    value, low, high = (format(table[name + end].item(), form) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]"


if __name__ == "__main__":
    main()
