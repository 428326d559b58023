"""Run the notebooks given as arguments, and save them with their new outputs.

A cell whose metadata has `"image": "NAME"` also renews the manual's figure `docs/images/NAME.png`.
"""

import base64
import io
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from PIL import Image

COMPILING = "tailcast is compiling"
COLOURS = 128
IMAGES = Path(__file__).parents[1] / "docs" / "images"


def run(notebook: nbformat.NotebookNode) -> None:
    """Execute a notebook in place, and drop the notice that only a first run shows."""
    # A backend chosen in the environment would keep the figures out of the outputs.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = NotebookClient(notebook, record_timing=False, store_widget_state=False)
    with TemporaryDirectory() as folder:  # for the files that it writes
        client.execute(env=environment, cwd=folder)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_compiling_notice(output)]


def is_compiling_notice(output: nbformat.NotebookNode) -> bool:
    lines = output.get("text", "").strip().splitlines()
    return output.get("name") == "stderr" and all(line.startswith(COMPILING) for line in lines)


def smaller(png: str) -> str:
    """Return a base64 PNG with a palette of colours, which takes about a third of the space."""
    image, file = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), io.BytesIO()
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(file, "PNG", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    run(notebook)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = smaller(output.data["image/png"])
                if name := cell.metadata.get("image"):
                    (IMAGES / f"{name}.png").write_bytes(base64.b64decode(output.data["image/png"]))
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print(argument, flush=True)
        refresh(Path(argument))
