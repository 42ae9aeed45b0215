"""Old names, until the runner uses the new ones."""

from ntnrobust.results.store.folder import LocalFolder

__all__ = ["LocalFolder"]
