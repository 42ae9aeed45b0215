import pytest

from tests.results.made_up import use_made_up_worker


@pytest.fixture
def worker(monkeypatch):
    return use_made_up_worker(monkeypatch)
