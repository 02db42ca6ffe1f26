import os
import select
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pytest

import markrecap_pymc as mr
from markrecap_pymc._cli import main
from markrecap_pymc.io._options import parse_option
from markrecap_pymc.io._read import READ_OPTIONS, READERS
from tests.saving import save

COMMAND = [sys.executable, "-m", "markrecap_pymc"]


def test_fit_prints_labelled_estimates(field, capsys):
    arguments = [
        "--groups",
        "sex=male,female",
        "--begin",
        "1981",
        "--phi",
        "~ time",
        "--p",
        "~ sex",
    ]
    assert (
        main(["fit", "cjs", str(field / "dipper.inp"), *arguments, "--seed", "1", "--quiet"]) == 0
    )
    out, err = capsys.readouterr()
    assert "phi[1981]" in out
    assert "p[female]" in out
    assert err.count("Warning") == 1
    assert "weak on phi[1981]" in err  # only 22 birds were released that year


def test_options_reach_the_model(file, capsys):
    data = file("ch\tfreq\n11.1\t30\n10.0\t20\n10.1\t9\n01.0\t15\n")
    rain = file("year;rain\n1;0,5\n2;1,5\n", "rain.csv")
    arguments = [
        "--phi",
        "~ age",
        "--fixed",
        "phi[age=1]=0.75",
        "--prior",
        "p=Beta(alpha=9, beta=3)",
    ]
    arguments += ["--skipped", "squared", "--derived", "chi", "--covariates", str(rain), "--quiet"]
    assert main(["fit", "cjs", str(data), *arguments]) == 0
    out = capsys.readouterr().out
    assert " ".join(out.split()).count("phi[age=1] 0.750 0.000") == 1
    assert "chi[" in out
    assert "age=2" not in out


def test_warnings_go_to_standard_error(capsys):
    assert main(["fit", "dipper_time", "--seed", "1", "--quiet"]) == 0
    assert "Warning: phi[1986] and p[1987] are confounded" in capsys.readouterr().err


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "cj"], "Did you mean 'cjs'"),
        (["fit", "cjs"], "needs data"),
        (["fit", "dipper_flood", "--phy", "~ 1"], "Did you mean 'phi'"),
        (["fit", "dipper_flood", "--phi", "~", "time", "+", "sex"], "quote formulas"),
        (["describe", "absent.inp"], "Cannot read absent.inp"),
        (["describe", "a.inp", "--groups", "male,female"], "takes KEY=VALUE"),
        (["describe", "a.inp", "--id", "a", "--id", "b"], "given twice"),
    ],
)
def test_errors_are_messages(arguments, message, capsys):
    assert main(arguments) == 1
    assert message in capsys.readouterr().err


def test_bad_data_exit_non_zero_without_a_traceback(file):
    path = file("110 1;\n000 1;\n", "bad.inp")
    done = subprocess.run([*COMMAND, "fit", "cjs", path], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("markrecap: error: bad.inp, line 2")
    assert "Traceback" not in done.stderr


def test_list(capsys):
    assert main(["list"]) == 0
    assert "dipper_flood" in capsys.readouterr().out


def test_describe(file, capsys):
    path = file("/* m f */\n111 2 0;\n101 0 3;\n110 -1 0;\n010 0 4;\n001 5 0;", "a.inp")
    assert main(["describe", str(path), "--begin", "2001"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "Histories: 15 animals, 3 occasions (2001 to 2003), from a.inp"
    assert "group: group1 (8), group2 (7)" in lines
    assert any("taken as groups" in line for line in lines)
    assert lines[-5:] == [
        "released 2002 2003 never",
        "2001 6 3 3 0",
        "2002 6 2 4",
        "",
        "Families that can fit it: cjs, stopover (if occasions are days of a stay)",
    ]


@pytest.mark.parametrize(
    ("text", "arguments", "families"),
    [
        ("A0B 1;", [], "multistate"),
        ("001 1;", [], "none"),
        ("100100 1;", [], "cjs, recovery"),
        ("id,date\na,2001-09-01\na,2001-09-03", ["--season", "year"], "cjs, stopover"),
        ("year,released,2\n1,5,3", [], "cjs"),
    ],
)
def test_describe_names_the_families(file, capsys, text, arguments, families):
    assert main(["describe", str(file(text)), *arguments]) == 0
    assert f"Families that can fit it: {families}" in capsys.readouterr().out


def test_describe_knows_every_family():
    from markrecap_pymc.data._overview import FAMILIES

    for name, family in mr.models._family.FAMILIES.items():
        if family.problem.__module__.startswith("markrecap_pymc"):
            assert all(name in FAMILIES[container.__name__] for container in family.containers)


@pytest.mark.parametrize(
    ("name", "texts", "value"),
    [
        ("begin", ["1981"], 1981),
        ("intervals", ["1,0.5"], [1, 0.5]),
        ("intervals", ["2"], 2),
        ("groups", ["sex=m,f", "age=1,2"], {"sex": ["m", "f"], "age": ["1", "2"]}),
        ("rename", ["a=1,b=c"], {"a": "1", "b": "c"}),
        ("covariate_names", ["mass"], ["mass"]),
        ("columns", ["1990,1991"], ["1990", "1991"]),
        ("freq", ["none"], False),
        ("id", ["2020"], "2020"),
        ("date", ["y,m,d"], ["y", "m", "d"]),
        ("period", ["10"], 10),
        ("merge_labels", ["false"], False),
        ("decimal", [","], ","),
        ("units", ["distance=m,effort=km"], {"distance": "m", "effort": "km"}),
        ("units", ["m,km,ha"], "m,km,ha"),
        ("sizes", ["a=1", "b=2.5"], {"a": 1, "b": 2.5}),
    ],
)
def test_reader_options_are_parsed_by_their_annotations(monkeypatch, name, texts, value):
    def reader(sheet, *, units: Any = None, sizes: Mapping[str, float] | None = None): ...

    monkeypatch.setitem(READERS, "new", reader)
    assert parse_option(name, texts) == value


@pytest.mark.parametrize("command", ["fit", "describe", "export"])
def test_every_reader_option_has_a_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert {f"--{name.replace('_', '-')}" for name in READ_OPTIONS} <= set(
        capsys.readouterr().out.split()
    )


def test_export(file, tmp_path, capsys):
    log = str(file("ring,year,sex,mass\nA/1,2001,f,\nA/1,2002,f,\nB,2002,m,3\n"))
    assert main(["export", log, str(tmp_path / "a.inp")]) == 1
    assert "--attributes" in capsys.readouterr().err
    assert main(["export", log, str(tmp_path / "a.inp"), "--attributes", "id,sex"]) == 0
    attributes = {"id": ["A/1", "B"], "sex": ["f", "m"]}
    assert mr.read(tmp_path / "a.inp") == mr.Histories(
        ["11", "01"], None, 2001, attributes=attributes
    )
    assert (
        main(["export", log, str(tmp_path / "a.txt"), "--to", "rmark", "--attributes", "sex"]) == 0
    )
    assert (tmp_path / "a.txt").read_text() == "ch\tfreq\tsex\n11\t1\tf\n01\t1\tm\n"
    assert main(["export", log, log]) == 1
    assert "would overwrite" in capsys.readouterr().err


def test_the_summary_as_csv(tmp_path):
    path = tmp_path / "summary.csv"
    assert main(["fit", "dipper_constant", "--seed", "1", "--quiet", "--csv", str(path)]) == 0
    expected = mr.fit("dipper_constant", seed=1, progress=False).summary()
    pd.testing.assert_frame_equal(pd.read_csv(path, index_col=0), expected, check_names=False)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.rds"])
def test_describe_does_not_import_pymc(tmp_path, name):
    save(pd.DataFrame({"ch": ["110"], "freq": [2]}), tmp_path / name)
    script = (
        "import sys; from markrecap_pymc._cli import main; main(['describe', sys.argv[1]]); "
        "assert not {'pymc', 'pytensor', 'numba'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / name], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout[:20]) == (0, "Histories: 2 animals")


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "import markrecap_pymc"],
        *(["-m", "markrecap_pymc", *c, "--help"] for c in ([], ["fit"])),
    ],
    ids=["import", "help", "fit help"],
)
def test_importing_and_help_do_without_pymc(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "markrecap_pymc" in imported
    assert not {"pymc", "pytensor", "numba"} & imported


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_is_clean():
    import pty

    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "fit", "fulmar", "--draws", "2000000"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = b""
    try:
        while b"Divergences" not in shown:
            assert select.select([ours], [], [], 120)[0], shown
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            assert select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 4096)
        assert process.communicate(timeout=60)[0] == b""
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert process.returncode == 130
    assert b"Traceback" not in shown
