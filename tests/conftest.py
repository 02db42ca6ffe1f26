import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.setdefault("MPLBACKEND", "agg")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def field():
    """The folder of other projects' field files, whose licences keep them out of this one."""
    folder = Path(os.environ.get("MARKRECAP_FIELD_DATA", ROOT.parent / "shared" / "field-data"))
    if not folder.is_dir():
        reason = f"no field data at {folder}; set MARKRECAP_FIELD_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def dipper(field):
    import markrecap_pymc as mr

    return mr.read(field / "dipper.inp", groups={"sex": ["male", "female"]}, begin=1981)


@pytest.fixture
def no_compiling(monkeypatch):
    """Fails the test if it gets as far as the compiler."""

    class Refusal:
        def __init__(self, graph):
            pytest.fail("reached the compiler")

    monkeypatch.setattr("markrecap_pymc.inference._native.Callback", Refusal)


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
