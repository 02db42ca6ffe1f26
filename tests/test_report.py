import os
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import markrecap_pymc as mr
from markrecap_pymc import _catalogue
from markrecap_pymc._cli import main

from .support import quiet_fit

HOSTILE = "<script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\">"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module")
def hostile():
    columns = {"site": [HOSTILE, "Øya & co"] * 3}
    data = mr.Histories(["111", "110", "101", "100", "011", "010"], [9] * 6, attributes=columns)
    return quiet_fit("cjs", data, phi="~ site + time")


def assert_inert(html):
    page = Page(html)
    assert HOSTILE in page.text
    assert all(tag != "script" and "onerror" not in attributes for tag, attributes in page.tags)
    assert all(
        own["src"].startswith("data:") for _, own in page.tags if "src" in own or "href" in own
    )


def test_a_users_labels_stay_text(hostile, tmp_path):
    hostile.report(tmp_path / "page.html")
    assert_inert((tmp_path / "page.html").read_text("utf-8"))
    assert_inert(hostile._repr_html_())


@pytest.mark.slow
def test_the_page_in_a_browser(hostile, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium")
    hostile.report(tmp_path / "page.html")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += [
        "disable-background-networking",
        "disable-component-update",
        f"user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    assert "<title>cjs</title>" in dom
    assert "Øya & co" in Page(dom).text
    assert_inert(dom)


def test_the_command_line_writes_every_section(tmp_path):
    path = tmp_path / "page.html"
    arguments = ["--prior", "p=Beta(9, 2)", "--seed", "1", "--quiet", "--report", str(path)]
    assert main(["fit", "stork_rainfall", *arguments]) == 0
    page = Page(path.read_text("utf-8"))
    for words in [
        "No problems were found",
        "319 animals",
        "Cormack-Jolly-Seber",
        "The prior of p was Beta(alpha=9, beta=2)",
        "each of phi:Intercept, phi:rainfall was Normal(mu=0, sigma=1000)",
        "seed 1",
        "phi[1956]",
        "Posterior predictive p",
        "Statistical Science 15",
    ]:
        assert words in page.text
    assert sum(tag == "img" for tag, _ in page.tags) == 4


def test_reproduce_shows_known_errors_and_fails_on_any_other(capsys, monkeypatch):
    assert main(["reproduce", "stork_constant", "teal_cac"]) == 0
    out = capsys.readouterr().out
    assert "the paper differs" in out
    assert "teal_inferred" in out
    entry = _catalogue.find("stork_constant")
    wrong = [value | {"recomputed": value["recomputed"] * 1.02} for value in entry.values]
    monkeypatch.setitem(_catalogue._published(), "stork_constant", replace(entry, values=wrong))
    assert main(["reproduce", "stork_constant"]) == 1
    assert "DIFFERS" in capsys.readouterr().out
