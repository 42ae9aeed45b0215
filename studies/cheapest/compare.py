"""Runs the three studies of this folder, prints the README's table and draws its plot.

python studies/cheapest/compare.py
"""

from pathlib import Path

from ntnrobust import analysis, run_study
from ntnrobust.analysis import plots

STUDIES = {"The paper's": "paper", "Even split": "even-split", "Chosen": "chosen"}


def main() -> None:
    folder = Path(__file__).parent
    cubes = {title: run_study(folder / f"{name}.toml") for title, name in STUDIES.items()}
    for title, cube in cubes.items():
        safest = cube.isel(
            dict.fromkeys(set(cube.dims) & {"ground_epsilon", "mission_epsilon"}, -1)
        )
        mission, energy = analysis.mission(safest).squeeze(), analysis.energy(safest).squeeze()
        print(
            f"{title}: {_shown(energy, 'energy', '.1f')} J weighted; "
            f"fails {_shown(mission, 'failure', '.2%')}; "
            f"delivers {mission.delivered_share.item():.2%}; {mission.solved.item()} designs"
        )
    plots.save(plots.energy_against_success(cubes), "cheapest.png")


def _shown(table, name: str, form: str) -> str:
    value, low, high = (format(table[name + end].item(), form) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]"


if __name__ == "__main__":
    main()
