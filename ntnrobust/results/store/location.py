"""Old names, until the runner uses the new ones."""

from ntnrobust.results.store.folder import open_folder

__all__ = ["open_folder"]
