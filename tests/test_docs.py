"""Every snippet of the README and the manual runs, in order, in a folder of its own."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import epinetics as ep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NEEDS_THE_CHECKOUT = ("make ", "pip ", "python ")


@pytest.mark.filterwarnings("ignore::epinetics.InputNote")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if SNIPPET.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for language, code in SNIPPET.findall(page.read_text("utf-8")):
        if language == "python":
            Path("snippet.py").write_text(code, encoding="utf-8")
            names = runpy.run_path("snippet.py", names)
        elif language == "toml":  # saved under the name in its first comment, for later snippets
            named = re.match(r"# (\w+\.toml)", code)
            file = Path(named[1] if named else "snippet.toml")
            file.write_text(code, encoding="utf-8")
            assert ep.load_scenario(file).tables
        else:
            lines = [line for line in code.splitlines() if not line.startswith(NEEDS_THE_CHECKOUT)]
            done = subprocess.run(["bash", "-ec", "\n".join(lines)], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
