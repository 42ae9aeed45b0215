from pathlib import Path

import pytest

from tests.study.conftest import command  # noqa: F401


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Writes bytes or a data frame to a new file in the working folder, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def save(content, name=None):
        path = Path(name or f"log{len(list(tmp_path.iterdir()))}")
        is_bytes = isinstance(content, bytes)
        path.write_bytes(content if is_bytes else content.to_csv(index=False).encode())
        return str(path)

    return save
