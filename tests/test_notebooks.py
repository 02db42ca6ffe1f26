import json
import re
import runpy

import pytest

from .conftest import ROOT

each = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)


def kinds_of_output(notebook):
    return [
        {kind for output in cell["outputs"] for kind in output.get("data", ())}
        for cell in notebook["cells"]
        if cell["cell_type"] == "code"
    ]


@each
def test_it_is_stored_with_outputs_and_uses_only_public_names(path):
    notebook = json.loads(path.read_text("utf-8"))
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not re.search(r"\._\w", "".join(line for cell in code for line in cell["source"]))
    assert all(output.get("name") != "stderr" for cell in code for output in cell["outputs"])


@pytest.mark.slow
@each
def test_it_runs_and_shows_what_is_stored(path):
    fresh = runpy.run_path(ROOT / "notebooks" / "run.py")["executed"](path)
    assert kinds_of_output(fresh) == kinds_of_output(json.loads(path.read_text("utf-8")))
