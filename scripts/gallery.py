"""Redraw the manual's pictures of the bundled examples: all of them, or those named."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

import epinetics as ep
from epinetics.explorer.editing.starting import PLAYGROUND
from epinetics.explorer.gallery import SKETCHES, sketch_of
from epinetics.plots.animation import few_colours

DOCS = Path(__file__).parents[1] / "docs"
WIDTH = 1000


def shrink(source: Path, destination: Path) -> None:
    image = Image.open(source).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    few_colours(image).save(destination, optimize=True)


def redraw_sketches() -> None:
    """Those on the explorer's first page."""
    scenarios = {"": ep.Scenario(PLAYGROUND)} | {n: ep.load_example(n) for n in ep.examples()}
    rows = (json.dumps({n: sketch_of(s)}, separators=(",", ":")) for n, s in scenarios.items())
    lines = (row[1:-1] for row in rows)
    Path(str(SKETCHES)).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    for name in sys.argv[1:] or ep.examples():
        with tempfile.TemporaryDirectory() as folder:
            for path in ep.load_example(name).save_figures(folder, prefix=f"{name}_"):
                if f"images/{path.name}" in pages:
                    store = shrink if path.suffix == ".png" else shutil.copyfile
                    store(path, DOCS / "images" / path.name)
        print(name, flush=True)
    redraw_sketches()
