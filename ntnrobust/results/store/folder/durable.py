"""File operations that outlast a power cut, with retries while Windows holds a file."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

# On Windows a file cannot be replaced or deleted while a reader or a virus scanner has it open.
_PAUSES_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
# Some network and container file systems cannot be told to sync.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        _sync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Makes the names in a folder last. Windows has no call for it."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def replace_together(files: Mapping[Path, bytes], stage: Path) -> bool:
    """Replaces many files in one step. Returns False, and does nothing, without symbolic links.

    Each file first becomes a link to its own content, through one shared link. Turning that link
    changes all of them at once, and then the links give way to plain files again.

    The files must exist. `stage` is a scratch folder near them. After a kill they have all the old
    content or all the new, and the same call finishes the work.
    """
    spare, shared = stage / "spare", stage / "shared"
    if stage.exists():
        for path in filter(Path.is_symlink, files):
            spare.unlink(missing_ok=True)
            write_synced(spare, path.read_bytes())
            spare.replace(path)
            sync_folder(path.parent)
        shutil.rmtree(stage)

    stage.mkdir()
    try:
        shared.symlink_to("old", target_is_directory=True)
    except OSError:
        stage.rmdir()
        return False
    changing = {f"{n}": path for n, path in enumerate(files) if path.read_bytes() != files[path]}
    for side in ("old", "new"):
        (stage / side).mkdir()
        for name, path in changing.items():
            write_synced(stage / side / name, files[path] if side == "new" else path.read_bytes())
        sync_folder(stage / side)
    sync_folder(stage)

    for name, path in changing.items():
        spare.symlink_to(os.path.relpath(shared / name, path.parent.resolve()))
        spare.replace(path)
    spare.symlink_to("new", target_is_directory=True)
    spare.replace(shared)
    for name, path in changing.items():
        (stage / "new" / name).replace(path)
        sync_folder(path.parent)
    shutil.rmtree(stage)
    return True


def replace_retrying(source: Path, target: Path) -> None:
    retrying(lambda: source.replace(target))


def retrying(action: Callable[[], object]) -> None:
    """Tries again for a few seconds while the system denies the action."""
    for pause in _PAUSES_SECONDS:
        try:
            action()
        except PermissionError:
            time.sleep(pause)
        else:
            return
    action()


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system knows the call
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
