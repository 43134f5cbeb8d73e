import pytest

from hingescreen.download import client, connections
from tests.archive_server import closed_port, serve_archive, servers_for
from tests.download.samples import CYTOCHROME, TRYPSIN


class Clock:
    """Stands in for the module ``time``. It moves only by sleeping, which takes no time."""

    def __init__(self):
        self.elapsed, self.sleeps = 0.0, []

    def monotonic(self):
        return 1000 + self.elapsed

    def sleep(self, seconds):
        self.sleeps.append(seconds)
        self.elapsed += seconds + 1e-9  # Never lost in rounding.


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()
    for module in (connections, client):
        monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.fixture
def archive():
    with serve_archive({"1cih": CYTOCHROME, "1a0j": TRYPSIN}) as archive:
        yield archive


@pytest.fixture
def offline():
    """Servers of which none can be reached."""
    with closed_port() as url:
        yield servers_for(url)
