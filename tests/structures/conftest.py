import pytest

from hingescreen.structures.reading import read_chains


@pytest.fixture
def read_text(tmp_path):
    """Read some text as the file of an entry x, whose name says nothing of its format."""

    def read(text, **options):
        (tmp_path / "x").write_text(text)
        return read_chains(tmp_path / "x", "x", **options)

    return read
