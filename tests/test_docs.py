"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import runpy
import shlex
import warnings

import matplotlib.pyplot as plt
import pytest

import markrecap_pymc as mr
from markrecap_pymc._cli import main
from markrecap_pymc._errors import Finding
from markrecap_pymc._mle import MaximumLikelihood
from markrecap_pymc.assess._average import Average
from markrecap_pymc.assess._check import Check
from markrecap_pymc.assess._criteria import Criterion
from markrecap_pymc.assess._evidence import Evidence
from markrecap_pymc.assess._pointwise import Elpd
from markrecap_pymc.batch._many import Fits
from markrecap_pymc.models._family import FAMILIES
from markrecap_pymc.selection._lags import LagSelection
from markrecap_pymc.selection._select import Selection

from .conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("*/README.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
# A block marked "python notest" is a fragment, which needs a cluster or a script of its own.
EXAMPLES = {
    str(page.relative_to(ROOT)): blocks
    for page in PAGES
    if (blocks := re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
}


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_run(page, field, tmp_path, monkeypatch):
    for file in field.iterdir():
        (tmp_path / file.name).symlink_to(file.resolve())
    monkeypatch.chdir(tmp_path)
    names, families = {}, dict(FAMILIES)
    try:
        with warnings.catch_warnings(action="ignore", category=mr.FitWarning):
            for language, text in EXAMPLES[page]:
                if language == "python":
                    exec(compile(text, page, "exec"), names)
                for line in text.replace("\\\n", "").splitlines():
                    if language == "sh" and line.startswith("markrecap "):
                        assert main(shlex.split(line, comments=True)[1:]) == 0, line
    finally:
        plt.close("all")
        for name in set(FAMILIES) - set(families):
            del FAMILIES[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*mr.__all__, *mr.models.__all__, *mr.datasets.__all__]
    classes = [own for name in mr.__all__ if isinstance(own := getattr(mr, name), type)]
    classes += [Average, Check, Criterion, Elpd, Evidence, Finding, Fits]
    classes += [LagSelection, MaximumLikelihood, Selection]
    inherited = {*dir(dict), *dir(Exception)}
    members = {name for own in classes for name in [*dir(own), *own.__annotations__]} - inherited
    names += sorted(name for name in members if not name.startswith("_"))
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_list_of_models_is_that_of_the_files():
    text = (ROOT / "models" / "README.md").read_text("utf-8")
    assert text == runpy.run_path(ROOT / "docs" / "list_models.py")["page"]()
    published = mr.catalogue().query("kind == 'model'").index
    assert re.findall(r"^\| \[`(\w+)`", text, re.M) == list(published)
