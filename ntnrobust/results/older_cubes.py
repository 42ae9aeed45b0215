"""Old names, until the runner uses the new ones."""

from ntnrobust.results.schema import study_in

__all__ = ["study_in"]
