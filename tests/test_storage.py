import json
import shutil
from pathlib import Path

import arviz_stats
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import markrecap_pymc as mr
from markrecap_pymc import _storage
from markrecap_pymc._cli import main

from .support import quiet_fit

SAVED = Path(__file__).with_name("saved")


@pytest.fixture(scope="module")
def fit():
    return quiet_fit("dipper_flood", draws=200)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def rewrite(path, change):
    """Edit the record as someone who knows the format would, checksum included."""
    tree = xr.load_datatree(path, engine="h5netcdf")
    record = json.loads(tree["markrecap"]["record"].values.tobytes())
    change(record)
    text = json.dumps(record).encode()
    attrs = tree["markrecap"].attrs | {
        "sha256": _storage._digest(text, tree["posterior"].to_dataset())
    }
    tree["markrecap"] = xr.Dataset({"record": ("byte", np.frombuffer(text, np.uint8))}, attrs=attrs)
    tree.to_netcdf(path, engine="h5netcdf")


@pytest.mark.parametrize("file", sorted(SAVED.glob("*.nc")), ids=lambda file: file.stem)
def test_fits_saved_by_every_release_open_whole(file):
    loaded = mr.load(file)
    expected = pd.read_csv(file.with_suffix(".csv"), index_col=0)
    ours = pd.concat([loaded.summary(), loaded.coefficients()])
    ours = ours[~ours.index.duplicated()]
    np.testing.assert_allclose(
        ours.loc[expected.index, list(expected)], expected, rtol=1e-8, atol=1e-12
    )
    assert 0 <= loaded.check(draws=10).p_value <= 1
    assert (loaded.seed, loaded._versions["markrecap-pymc"]) == (1, "0.1.0")


def test_there_is_a_fixture_for_each_format():
    assert {f"format{n + 1}" for n in range(_storage.FORMAT)} == {
        file.stem.partition("_")[0] for file in SAVED.glob("*.nc")
    }


def test_arviz_opens_the_file(fit, path):
    table = arviz_stats.summary(xr.load_datatree(path), var_names="p", round_to="none")
    assert table.loc["p", "mean"] == pytest.approx(fit.summary().loc["p", "mean"])


def test_a_failed_write_leaves_the_earlier_file_whole(fit, path, monkeypatch):
    before = path.read_bytes()

    def full_disk(self, target, **options):
        Path(target).write_bytes(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(xr.DataTree, "to_netcdf", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_damage_is_reported(path):
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file["posterior/p"][0, 100] = 0.5
    with pytest.raises(mr.DataError, match="damaged.*checksum"):
        mr.load(path)
    for content in (whole[: len(whole) // 2], b"", b"year,released\n"):
        path.write_bytes(content)
        with pytest.raises(mr.DataError, match="damaged, or is not a saved fit"):
            mr.load(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    with h5py.File(path, "r+") as file:
        file["markrecap"].attrs["format"] = _storage.FORMAT + 1
    with pytest.raises(mr.DataError, match="newer markrecap-pymc.*Upgrade"):
        mr.load(path)


def test_another_programs_file_is_told_apart(fit, tmp_path):
    xr.DataTree.from_dict({"posterior": fit.idata["posterior"]}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(mr.DataError, match="not a fit saved by"):
        mr.load(tmp_path / "other.nc")


@pytest.mark.parametrize(
    ("part", "text"),
    [
        ("formulas", "~ I(open({!r}, 'w'))"),
        ("formulas", "~ s(open({!r}, 'w'))"),
        ("priors", "Beta(open({!r}, 'w'), 1)"),
    ],
)
def test_nothing_in_a_file_is_run(path, part, text):
    trace = path.with_name("ran")
    rewrite(path, lambda record: record["spec"][part].update(phi=text.format(str(trace))))
    with pytest.raises(mr.SpecError, match="cannot be restored"):
        mr.load(path)
    assert not trace.exists()


def test_draws_must_belong_to_their_model(path):
    rewrite(path, lambda record: record["spec"]["formulas"].update(phi="~ I(time in [1981, 1982])"))
    with pytest.raises(mr.DataError, match="do not belong"):
        mr.load(path)


def test_the_command_line_saves_and_compares(path, capsys):
    other = path.with_name("constant.nc")
    assert main(["fit", "dipper_constant", "--seed", "1", "--quiet", "--out", str(other)]) == 0
    capsys.readouterr()
    assert (
        main(
            [
                "compare",
                str(other),
                str(shutil.copy(path, path.with_name("flood.nc"))),
                "--by",
                "evidence",
            ]
        )
        == 0
    )
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == [
        "flood",
        "constant",
    ]
