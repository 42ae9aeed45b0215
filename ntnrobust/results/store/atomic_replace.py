"""Replaces many files of a folder in one step, by way of symbolic links.

Each file first becomes a link to its own content, through one shared link. Turning that shared link
changes all of them at once, and then the links give way to plain files again.
"""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from ntnrobust.results.store.durable import sync_folder, write_synced


def replace_together(files: Mapping[Path, bytes], stage: Path) -> bool:
    """Returns False, with no content changed, on a file system without symbolic links.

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
