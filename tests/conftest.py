import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Any request that is not for loopback meets a closed local port, also in child processes.
for scheme in ("http", "https", "all"):
    os.environ[f"{scheme}_proxy"] = os.environ[f"{scheme.upper()}_PROXY"] = "http://127.0.0.1:9"
os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """The folder of a finished run on the built-in example. Tests must leave it as it is."""
    from tests.running import hingescreen

    folder = tmp_path_factory.mktemp("example")
    hingescreen("run", "--cores", 2, cwd=folder)
    return folder / "results"
