"""Every Python example in the README, the docs and the docstrings runs, and every link leads somewhere."""

import doctest
import importlib
import re
import sys
import types
from pathlib import Path

import pytest

import iouc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"(<!-- not run:[^\n]*-->\s*)?^```python\n(.*?)^```(?:\s*^```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE
)
MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "iouc").rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)

pytestmark = pytest.mark.filterwarnings("ignore::iouc.IoucWarning")


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in read(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    for skipped, code, shown in EXAMPLE.findall(read(page)):
        compiled = compile(code, page.name, "exec")
        if not skipped:
            exec(compiled, vars(module))
            printed = capsys.readouterr().out
            assert " ".join(shown.split()) in " ".join(printed.split())


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert not re.search(r"<!-- table:\S+ -->\s*<!-- /table -->", read(page))


def test_every_exported_name_is_in_the_api_page():
    page = read(ROOT / "docs" / "api.md")
    assert [name for name in iouc.__all__ if getattr(iouc, name) and name not in page] == []
