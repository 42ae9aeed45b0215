"""Old names, until the runner uses the new ones."""

from ntnrobust.results.store.chunk_grid import Document
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.opening import _read_root, holds_cube, read_cube

__all__ = ["holds_cube", "read_cube", "read_root"]


def read_root(folder: Folder) -> Document | None:
    return _read_root(folder)[0]
