"""The place where a cube's files lie: a folder on a disk, or a prefix on S3."""

import os
import re

from ntnrobust.model.errors import InputError, shown
from ntnrobust.results.store.folder.base import RUN_FILES, Folder
from ntnrobust.results.store.folder.disk import LocalFolder
from ntnrobust.results.store.folder.s3 import S3Folder

__all__ = ["RUN_FILES", "Folder", "LocalFolder", "open_folder"]


def open_folder(path: object) -> Folder:
    """The folder that a path or an s3:// address names. Nothing is written."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise InputError(f"the cube is {shown(path)}; it must be a folder or an s3:// address")
    on_s3 = text.lower().startswith("s3:/")  # a Path has made one slash of the two
    try:
        text.encode() if on_s3 else os.fsencode(text)
    except UnicodeEncodeError as error:
        raise InputError(
            f"the cube is {shown(path)}, which {'S3' if on_s3 else 'the file system'} cannot "
            f"spell in its encoding, {error.encoding}; choose another name"
        ) from None
    if on_s3:
        return S3Folder(text[3:].strip("/"))
    if re.match(r"[A-Za-z][A-Za-z0-9+]+://", text):
        raise InputError(f"{text}: a cube must be a folder or an s3:// address")
    return LocalFolder(text)
