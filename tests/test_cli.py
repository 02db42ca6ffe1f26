import os
import select
import signal
import subprocess
import sys

import pytest

from markrecap_pymc._cli import main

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


def test_describe_does_not_import_pymc(file):
    script = (
        "import sys; from markrecap_pymc._cli import main; main(['describe', sys.argv[1]]); "
        "assert not {'pymc', 'pytensor', 'numba'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, file("110 2;")], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout[:20]) == (0, "Histories: 2 animals")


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
