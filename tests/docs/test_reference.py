"""The reference pages name all that is public, and links lead somewhere."""

import re

import pytest

import rtfield
from tests.support.manual import PAGES, ROOT, commands


def test_the_table_of_commands_has_every_option_and_no_other():
    rows = (ROOT / "docs/commands.md").read_text().splitlines()
    for name, command in commands().items():
        (row,) = [row for row in rows if re.match(rf"\| `{name}[ `]", row)]
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        shown = {"--output" if flag == "-o" else flag for flag in re.findall(r"`(-[\w-]+)", row)}
        assert shown == flags - {"--json"}, name
        assert ("--json" in flags) == (name not in ("export", "schema"))


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    modules = rtfield, rtfield.anc, rtfield.figures, rtfield.sparse
    types = rtfield.Array, rtfield.FilterBank, rtfield.Convolver, rtfield.Live
    names = [name for module in modules for name in module.__all__]
    names += [name for each in types for name in dir(each) if name[0] != "_"]
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_the_source_paths_that_a_page_names_exist(page):
    folders = "rtfield|tests|tools|examples|docs|devices|filters|scenarios|\\.ci"
    paths = re.findall(rf"(?<![\w/.~-])(?:{folders})/[\w./*+-]*", page.read_text("utf-8"))
    named = {path.rstrip(".") for path in paths if "NAME" not in path}
    assert sorted(path for path in named if not any(ROOT.glob(path))) == []
