"""The driver: hands a study's cells to the workers and stores what comes back."""

from ntnrobust.study.runner.failures import StudyFailed
from ntnrobust.study.runner.run import run_study

__all__ = ["StudyFailed", "run_study"]
