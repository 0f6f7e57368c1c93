"""What the dialog's present answers make of its files. It runs on a job's thread, without widgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from extractor_app.widgets.importing.loading import Source, on_sheet
from model_core.data.measurement import Measurement
from model_core.errors import InputError
from model_core.readers.block import Block
from model_core.readers.options import Answers, checked_options
from model_core.reading.pipeline import Part, assembled, parts_of_files


@dataclass(frozen=True)
class Trial:
    # Of the first file, within the chosen lines.
    blocks: Sequence[Block] = ()
    # For each file that the answers settle.
    parts: Mapping[str, Sequence[Part]] = field(default_factory=dict)
    measurements: Sequence[Measurement] = ()
    problem: str = ""


def try_answers(sources: Sequence[Source], answers: Answers) -> Trial:
    """The first source is the one on show. Any other that the answers do not suit is left out."""
    blocks: dict[str, Sequence[Block]] = {}
    shown = sources[0]
    try:
        for source in sources:
            try:
                blocks[source.name] = _within_lines(source, answers)
            except InputError:
                if source is shown:
                    raise
        options = checked_options(**answers)
        chosen = {file: on_sheet(each, answers) for file, each in blocks.items()}
        parts = parts_of_files(chosen, options, frozenset(blocks) - {shown.name})
        found = assembled([part for each in parts.values() for part in each], options)
    except InputError as error:
        return Trial(blocks.get(shown.name, ()), problem=str(error))
    return Trial(blocks[shown.name], parts, found)


def _within_lines(source: Source, answers: Answers) -> Sequence[Block]:
    if source.blocks and answers.get("lines") == (source.answers or {}).get("lines"):
        return source.blocks
    return source.blocks_with({"lines": answers.get("lines")})
