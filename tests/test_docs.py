"""The README and the manual are true: their code runs, and prints what they show."""

import re
import runpy

import pytest
from snippets import FENCED, PAGES, ROOT, BadBlock, check, main

SCENARIO = """\
network = { generator = "ring", n = 10, mean_degree = 2 }
model = { preset = "SIR", time = "discrete", beta = 0.5, gamma = 0.5 }
"""
NOT_RUN = "<!-- not run: it needs a cluster -->\n"


def named(page):
    return page.name


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def links(page):
    """The file and the heading, if any, of each link within the project."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_blocks_run_and_print_what_is_shown(page):
    check(page)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    broken = []
    for file, heading in links(page):
        target = page.parent / file if file else page
        if not target.exists() or (heading and heading not in anchors(target)):
            broken.append((file, heading))
    assert broken == []


@pytest.mark.parametrize("contents", ["mkdocs.yml", "docs/index.md", "README.md"])
def test_every_page_is_listed(contents):
    listed = re.findall(r"[\w-]+\.md", (ROOT / contents).read_text("utf-8"))
    assert {page.name for page in PAGES} - {"README.md", "index.md", *listed} == set()


# The checker itself


def block(language, text):
    return f"```{language}\n{text}\n```\n\n"


@pytest.fixture
def write(tmp_path):
    def write(*parts):
        page = tmp_path / "page.md"
        page.write_text("".join(parts), "utf-8")
        return page

    return write


@pytest.mark.parametrize(
    ("text", "culprit"),
    [
        (SCENARIO + '[[interventions]]\ntype = "nonsense"', "nonsense"),
        (SCENARIO + '[[interventions]]\ntype = "vaccination"\ncoverge = 0.1', "coverge"),
        (SCENARIO + '[[interventions]]\ntype = "closure"\nlayer = "work"', "layer"),
        (SCENARIO.replace("ring", "nonsense"), "nonsense"),
        (SCENARIO.replace("SIR", "nonsense"), "nonsense"),
        (SCENARIO + "[nonsense]", "nonsense"),
        (SCENARIO + "[initial]\nnonsense = 1", "nonsense"),
        (SCENARIO + '[run]\nkeep = "nonsense"', "nonsense"),
        (SCENARIO + '[solve]\nmethod = "nonsense"', "nonsense"),
        (SCENARIO + "[sweep]\nnonsense = [1, 2]", "nonsense"),
        (SCENARIO + "[compare.other]\nnonsense = 1", "nonsense"),
        (SCENARIO + "[fit]\ndata = [1, 2, 1]\nnonsense = 1", "nonsense"),
        (SCENARIO + "[fit]\ndata = [1, 2, 1]\nparameters = { nonsense = [0, 1] }", "nonsense"),
        ('[[interventions]]\ntype = "nonsense"', "InputError"),
        ("# nothing", "InputError"),
    ],
    ids=lambda text: text.removeprefix(SCENARIO)[-40:],
)
def test_a_wrong_scenario_is_rejected(write, text, culprit):
    with pytest.raises(BadBlock, match=f"(?s)page.md:1: .*{culprit}"):
        check(write(block("toml", text)))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (block("sh", ""), "runs none"),
        (block("sh", "# epinetics example"), "runs none"),
        (block("sh", "echo epinetics"), "runs none"),
        (block("sh", "pip --version"), "may not install"),
        (block("sh", "make nonsense"), "exit status"),
        (block("sh", "make src"), "exit status"),  # a folder, for which there is nothing to do
        (block("sh", "epinetics nonsense\necho fine"), "exit status 2"),
        (block("sh", "epinetics nonsense | cat"), "exit status 2"),
        (block("python", "# print(1)"), "no code"),
        (block("python", "1 / 0"), "ZeroDivisionError"),
        (block("py", "1 / 0"), "nothing checks"),
        (block("", "1 / 0"), "nothing checks"),
        ("- a list\n  ```python\n  1 / 0\n  ```\n", "start of a line"),
        ("```python\n1 / 0\n", "open and close"),
        (NOT_RUN + block("python", "print("), "SyntaxError"),
        (NOT_RUN + block("sh", "echo 'open"), "exit status"),
        (NOT_RUN + block("toml", "[nonsense]"), "nonsense"),
        (NOT_RUN + "Prose.\n" + block("python", "1 / 0"), "ZeroDivisionError"),
        (NOT_RUN + block("python", "print(1)") + block("text", "1"), "nothing checks"),
        (block("python", "print(1)") + "Prose.\n" + block("text", "1"), "nothing checks"),
        (block("python", "print(1)") + block("text", "2"), "page.md:5: the output differs"),
        (block("python", "print(1); print(2)") + block("text", "1"), "differs"),
        (block("python", "print(1); print(2)") + block("text", "...\n1"), "differs"),
        (block("python", "print(1)") + block("text", "..."), "differs"),
        (block("python", "print(1)") + block("text", ""), "differs"),
        (block("python", "x = 1") + block("text", ""), "prints nothing"),
        (block("sh", "python -c 'print(1)'") + block("text", "2"), "differs"),
    ],
)
def test_a_block_that_fails_or_proves_nothing_is_rejected(write, text, reason):
    page = write(text)
    with pytest.raises(BadBlock, match=reason):
        check(page)
    assert page.read_text("utf-8") == text


def test_blocks_share_their_names_and_files(write):
    page = write(
        block("toml", "# ring.toml\n" + SCENARIO),
        block("python", "import epinetics as ep\nring = ep.load_scenario('ring.toml').network"),
        block("python", "print('first', ring.n_nodes, 'middle', 'last  ', sep='\\n')"),
        block("text", "first\n10\n...\nlast"),
        block("sh", "make test\nls"),
        block("text", "ring.toml"),
        NOT_RUN + block("python", "1 / 0"),
    )
    assert check(page) == 0


def test_the_command_rewrites_only_the_outputs_that_differ(write):
    def page_showing(first, last):
        return "".join(
            [
                block("python", "print('β')") + block("text", first) + "Prose.\n\n",
                block("python", "print(1); print(2)") + block("text", "1\n..."),
                block("sh", "python -c 'print(3); print(4)'") + block("text", last),
            ]
        )

    page = write(page_showing("", "an old\noutput of\nthree lines"))
    assert main([str(page)]) == 0
    assert page.read_text("utf-8") == page_showing("β", "3\n4")


def test_the_command_leaves_a_page_alone_if_its_code_fails(write, capsys):
    text = block("python", "print(1)") + block("text", "2") + block("python", "1 / 0")
    page = write(text)
    assert main([str(page)]) == 1
    assert page.read_text("utf-8") == text
    assert "page.md:9: ZeroDivisionError" in capsys.readouterr().err


def test_the_readme_has_the_figures_of_the_tables():
    headline = runpy.run_path(str(ROOT / "benchmarks" / "headline.py"))["headline"]
    assert headline() in (ROOT / "README.md").read_text("utf-8")
