"""Silvaco's log files. Their notice forbids others to write a reader, so they are recognised and no more."""

import re
from collections.abc import Collection, Sequence

from model_core.errors import error_at
from model_core.readers.block import Block

_MAKER = re.compile(r"^v (?:atlas|victory|mixedmode)|silvaco", re.I | re.M)
_RECORD = re.compile(r"^[dp] +[-+]?\d", re.M)


def is_silvaco_log(head: str) -> bool:
    return bool(_MAKER.search(head[:5000]) and _RECORD.search(head))


def refuse_silvaco_log(file: str, _lines: Sequence[str], _chosen: Collection[str]) -> list[Block]:
    raise error_at(
        file,
        None,
        "this is a Silvaco log, whose notice forbids other programs to read it: open it in TonyPlot, choose "
        "File > Export and the format of comma-separated values (CSV), and give fetfit that file",
    )
