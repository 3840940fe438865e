import pytest

from tests.support.bedroom import Bedroom


@pytest.fixture
def room(monkeypatch):
    return Bedroom(monkeypatch)
