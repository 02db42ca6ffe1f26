"""Rewrite the table in models/README.md from the catalogue's files.

uv run python docs/list_models.py
"""

import re
import tomllib
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "models"
HEAD = "| Name | Model | Data set | Source |\n|---|---|---|---|\n"


def page() -> str:
    table = HEAD
    for path in sorted(FOLDER.glob("*.toml")):
        entry = tomllib.loads(path.read_text("utf-8"))
        authors = entry["source"].partition(")")[0] + ")"
        cells = [f"[`{path.stem}`]({path.name})", entry["description"], f"`{entry['dataset']}`"]
        table += f"| {' | '.join([*cells, authors])} |\n"
    text = (FOLDER / "README.md").read_text("utf-8")
    return re.sub(r"^\| Name \|.*\n(\|.*\n)+", lambda _: table, text, count=1, flags=re.M)


if __name__ == "__main__":
    (FOLDER / "README.md").write_text(page(), "utf-8")
