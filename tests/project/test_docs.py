"""The examples in the manual really run, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import symdispatch as sd
from support import CONVEX, built, loads_to_try

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|text|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d(?:[\d,]*\d)?(?:\.\d+)?")
EXACT_WALKS = ["walk-textbook.md", "walk-network.md"]  # tests/plants has the third
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def shows(printed, excerpt):
    """Whether the excerpt's words come in this order, with its numbers to within rounding."""
    for line in filter(None, (line.removesuffix("...").strip() for line in excerpt.splitlines())):
        words = [r"\s+".join(map(re.escape, re.split(r"\s+", p))) for p in NUMBER.split(line)]
        wanted = [float(x.replace(",", "")) for x in NUMBER.findall(line)]
        for match in re.finditer(f"({NUMBER.pattern})".join(words), printed):
            if [float(x.replace(",", "")) for x in match.groups()] == pytest.approx(wanted, 1e-6):
                printed = printed[match.end() :]
                break
        else:
            return False
    return True


@pages
def test_examples_run(page, cli, request):
    shutil.copytree(ROOT / "data", "data")
    names, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "csv":
            assert code in [path.read_text(encoding="utf-8") for path in Path("data").glob("*.csv")]
        elif language == "text" and page.name in EXACT_WALKS:
            assert shows(printed, code), printed
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("symdispatch "):
                    if "--engine operon" in line:
                        request.getfixturevalue("operon")
                    printed = cli(*shlex.split(line, comments=True)[1:]).stdout


@pages
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_pages_that_the_source_names_exist():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("pipeline/**/*.py"))
    assert {
        name for name in re.findall(r"docs/[\w-]+\.md", text) if not (ROOT / name).exists()
    } == set()


def test_the_api_is_that_of_the_docstrings(tmp_path):
    tool = runpy.run_path(ROOT / "tools" / "api.py")
    assert tool["page"]() == (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), "run make api"
    tool["write_html"](tmp_path)
    html = (tmp_path / "symdispatch.html").read_text(encoding="utf-8")
    assert [name for name in sd.__all__ if f'id="{name}"' not in html] == []
    assert 'id="Surrogate.flows"' in html and 'id="Fleet.cost"' in html
    assert "<strong>drop_others</strong>" in html


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_readme_shows_real_equations():
    shown = re.findall(r"^(?:P\d+ =|    ).*", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert len(shown) > 3
    assert set(shown) <= set(built("thermal10").equations().splitlines())


@pytest.mark.parametrize("name", CONVEX)
def test_the_committed_surrogates_are_current(name):
    stored = sd.read_surrogate(ROOT / "surrogates" / name / "surrogate.json")
    loads = loads_to_try(stored)
    assert stored(loads) == pytest.approx(built(name)(loads), abs=1e-6)
    assert stored.equations() in (ROOT / "surrogates" / name / "equations.md").read_text("utf-8")


def test_every_public_name_imports():
    assert all(getattr(sd, name).__name__ == name for name in sd.__all__)
