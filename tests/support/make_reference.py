"""Rewrite the parameter tables of the manual: `python -m tests.support.make_reference`."""

import re
from pathlib import Path

from model_core.models import get_model

PAGES = sorted((Path(__file__).parents[2] / "docs").glob("*.md"))


def parameter_table(name):
    rows = ["| Parameter | Unit | If absent from a card | Meaning |", "|---|---|---|---|"]
    model = get_model(*name.split("+"))
    for p in model.parameters[len(model.host.parameters) if model.host else 0 :]:
        tie = f" Follows {p.tie.text} unless untied." if p.tie and p.tie.by_default else ""
        rows.append(f"| {p.name} | {p.unit} | {p.default:g} | {p.meaning}{tie} |")
    return "\n".join(rows)


def with_current_tables(page):
    return re.sub(
        r"<!-- parameters: (\S+) -->.*?<!-- end -->",
        lambda match: f"<!-- parameters: {match[1]} -->\n{parameter_table(match[1])}\n<!-- end -->",
        page,
        flags=re.S,
    )


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
