"""What can be checked of the manual by a program."""

import re

import model_core
from tests.support.make_reference import PAGES, with_current_tables

README = PAGES[0].parents[1] / "README.md"


def test_every_model_has_a_current_table_of_its_parameters():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert text == with_current_tables(text)
    assert set(re.findall(r"<!-- parameters: (\S+)", text)) >= set(model_core.model_names())
