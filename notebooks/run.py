"""Run notebooks in a scratch folder, and store them with their outputs.

uv run python notebooks/run.py [NAME...]
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).parent


def executed(path: Path) -> Any:
    notebook = nbformat.read(path, as_version=4)
    # Without a backend named, the kernel draws figures into the notebook.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook, record_timing=False, resources={"metadata": {"path": folder}}
        )
        return client.execute(env=environment)


if __name__ == "__main__":
    for file in [HERE / f"{name}.ipynb" for name in sys.argv[1:]] or sorted(HERE.glob("*.ipynb")):
        nbformat.write(executed(file), file)
