"""Results go to standard output, and warnings to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from model_core import FitResult, Notice
from model_core.assessment.notices import RankedNotice, counted, ranked
from model_core.errors import printable

# With the line that counts the rest, a good fit has at most five.
_MOST_LINES_IF_GOOD = 4
_LABELS = {"problem": "problem", "advice": "warning", "note": "note"}


def print_json(document: Mapping[str, Any]) -> None:
    """A number that is not finite becomes null, since JSON has no way to write it."""
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def print_warnings(notices: Iterable[Notice]) -> None:
    """Every one, in the order given."""
    for notice in notices:
        print(f"fetfit: warning: {printable(notice.message)} [{notice.code}]", file=sys.stderr)


def print_result_warnings(result: FitResult, verbose: bool, more: Iterable[Notice] = ()) -> None:
    """Those that need attention, the most serious first, and a line that counts the rest.

    With `verbose` all are printed, each with the devices that it stands for.
    """
    notices = ranked([*result.warnings, *more])
    shown = [notice for notice in notices if verbose or notice.level != "note"]
    if not verbose and result.verdict.level == "good":
        shown = shown[:_MOST_LINES_IF_GOOD]
    for notice in shown:
        print(
            f"fetfit: {_LABELS[notice.level]}: {printable(notice.message)} [{notice.code}]", file=sys.stderr
        )
        for detail in notice.details if verbose else ():
            print(f"    {printable(detail)}", file=sys.stderr)
    if rest := notices[len(shown) :]:
        print(f"fetfit: --verbose shows {_count_of(rest)}", file=sys.stderr)


def notices_json(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """The most serious first."""
    return [
        {"code": notice.code, "message": notice.message, "level": notice.level}
        | ({"details": list(notice.details)} if notice.details else {})
        for notice in ranked(notices)
    ]


def _count_of(notices: tuple[RankedNotice, ...]) -> str:
    parts = []
    for level, noun in (("advice", "more warning"), ("note", "note")):
        if codes := [notice.code for notice in notices if notice.level == level]:
            parts.append(f"{counted(len(codes), noun)} ({', '.join(dict.fromkeys(codes))})")
    return " and ".join(parts)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
