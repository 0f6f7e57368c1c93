"""What can be checked of the manual by a program."""

import re

import model_core
from tests.support.make_reference import PAGES, with_current_tables

README = PAGES[0].parents[1] / "README.md"


def test_every_model_has_a_current_table_of_its_parameters():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert text == with_current_tables(text)
    assert set(re.findall(r"<!-- parameters: (\S+)", text)) >= set(model_core.model_names())


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    pages, broken = sorted(PAGES[0].parent.glob("*.md")), []
    for page in (README, *pages):
        for file, anchor in re.findall(
            r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
    assert [
        page.name for page in pages if f"(docs/{page.name})" not in README.read_text(encoding="utf-8")
    ] == []
