"""Dealing the values of `--steps` out among the sweeps, through the tables and files in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from model_core.data.curve import Bias
from model_core.errors import InputError
from model_core.readers.meaning.biases import sweeps_without
from model_core.readers.meaning.table import Table
from model_core.readers.options import ReadOptions


def options_of_files(tables: Mapping[str, Sequence[Table]], options: ReadOptions) -> dict[str, ReadOptions]:
    """Each file's options, with its share of the steps. Steps that suit every file hold for each."""
    own = {file: options.for_file(file) for file in tables}
    for bias, levels in options.steps.items():
        sharing = {file: parts for file, parts in tables.items() if own[file].steps.get(bias) == levels}
        counts = {file: [sweeps_without(table, bias) for table in parts] for file, parts in sharing.items()}
        counts = {file: list(filter(None, each)) for file, each in counts.items() if any(each)}
        if len(counts) < 2 or all(len(levels) in (sum(each), len(each)) for each in counts.values()):
            continue
        totals = [sum(each) for each in counts.values()]
        if sum(totals) != len(levels):
            raise InputError(
                f"{len(counts)} files have no {bias.capitalize()} and hold {sum(totals)} sweep(s) in all, "
                f"but --steps gives {len(levels)} value(s)"
            )
        for file in sharing.keys() - counts.keys():
            own[file] = _with_steps(own[file], bias, [])
        for file, share in zip(counts, _shares(levels, totals), strict=True):
            own[file] = _with_steps(own[file], bias, share)
    return own


def options_of_tables(tables: Sequence[Table], options: ReadOptions) -> list[ReadOptions]:
    """The same for the tables of one file. A table may also take one value for all its sweeps."""
    own = [options] * len(tables)
    for bias, levels in options.steps.items() if len(tables) > 1 else ():
        counts = [sweeps_without(table, bias) for table in tables]
        if sum(counts) == len(levels):
            shares = _shares(levels, counts)
            own = [_with_steps(each, bias, share) for each, share in zip(own, shares, strict=True)]
        elif len(tables) == len(levels):
            own = [
                replace(_with_steps(each, bias, []), biases={**each.biases, bias: level})
                for each, level in zip(own, levels, strict=True)
            ]
    return own


def _shares(levels: Sequence[float], counts: Sequence[int]) -> list[Sequence[float]]:
    return [levels[end - count : end] for count, end in zip(counts, accumulate(counts), strict=True)]


def _with_steps(options: ReadOptions, bias: Bias, levels: Sequence[float]) -> ReadOptions:
    others = {name: values for name, values in options.steps.items() if name != bias}
    return replace(options, steps={**others, bias: levels} if levels else others)
