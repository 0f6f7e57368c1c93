"""Noise spectra, from tables with a frequency column."""

import re

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Spectrum
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.headings import parse_heading
from model_core.readers.meaning.quantities import Unit, parse_unit, role_of
from model_core.readers.measurements.conditions import in_rising_order, sample_conditions
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import parse_column
from model_core.units import SMALL_PREFIXES, parse_number

_FREQUENCY = re.compile(r"f(?:req(?:uency)?)?\s*(?:[(\[]\s*([kM]?)hz\s*[)\]])?", re.I)
_DENSITY = re.compile(r"(s_?i_?d?s?|s_?v_?g?s?|psd|noise|[ei]_?n)\s*(?:[(\[](.*)[)\]])?", re.I)
_UNIT = re.compile(r"(.?)([av])(\^?2|\*\*2)?/(sqrt\(?|rt|√)?hz\)?", re.I)
_CURRENT = re.compile(r"\bids?\s*[=:]\s*(-?[\d.]+(?:e[-+]?\d+)?\s*[munµμp]?)a?\b", re.I)
_MOST_SPECTRA = 200


def spectra_in(block: Block, options: ReadOptions) -> list[Spectrum]:
    """Empty for a block without a frequency and a noise density. Each bias makes one spectrum."""
    headings = [parse_heading(label) for label in block.labels]
    axis = next(((i, m) for i, h in enumerate(headings) if (m := _FREQUENCY.fullmatch(h.base))), None)
    densities = [(i, m) for i, h in enumerate(headings) if (m := _DENSITY.fullmatch(h.base))]
    if not (axis and densities):
        return []

    def numbers(index: int, unit: Unit | None = None, quantity: str = "m") -> Array:
        return parse_column(
            block.file, block.labels[index], quantity, unit, block.columns[index], block.lines
        ).values

    frequency = numbers(axis[0]) * {"k": 1e3, "m": 1e6}.get((axis[1][1] or "").lower(), 1.0)
    stated = {**block.name.values, **block.settings, **options.biases}
    if match := _CURRENT.search(block.facts.get("remarks", "")):
        stated["id"] = parse_number(match[1], f"{block.file}: Id")
    columns = {
        role_of(h.label.quantity): numbers(i, parse_unit(h.label.quantity, h.label.unit), h.label.quantity)
        for i, h in enumerate(headings)
        if h.label and h.label.quantity in ("vgs", "vg", "vds", "vd", "vbs", "vb", "id")
    }
    spectra = []
    for index, match in densities:
        input_referred, density = _power_density(block, match, numbers(index))
        known = {
            role_of(name): value for name, value in (stated | dict(headings[index].settings)).items()
        } | columns
        if "vd" not in known or not known.keys() & {"vg", "id"}:
            raise error_at(
                block.file,
                block.header_line,
                "a noise spectrum needs its Vds, and its Vgs or Id; give --vds and --vgs",
            )
        gate = "vg" if "vg" in known else "id"
        biases = np.column_stack(
            [np.broadcast_to(known.get(name, 0.0), len(density)) for name in (gate, "vd", "vb")]
        )
        sound = (frequency > 0) & (density > 0) & np.isfinite(biases).all(axis=1)
        notices = list(block.notices)
        if not sound.all():
            message = f"{block.file}: left out {np.sum(~sound)} row(s) without a noise above zero"
            notices.append(Notice("rows-left-out", message))
        distinct = np.unique(biases[sound], axis=0)
        if not 0 < len(distinct) <= _MOST_SPECTRA:
            raise error_at(
                block.file,
                block.header_line,
                f"it holds {len(distinct)} biases with noise; the limits are 1 to {_MOST_SPECTRA}",
            )
        for level, vds, vbs in distinct.tolist():
            rows = sound & (biases == (level, vds, vbs)).all(axis=1)
            hertz, power = in_rising_order(frequency[rows], density[rows])
            spectra.append(
                Spectrum(
                    frequency=hertz, density=power, input_referred=input_referred,
                    vds=vds, vbs=vbs,
                    vgs=level if gate == "vg" else None, id=level if gate == "id" else None,
                    warnings=tuple(notices), **sample_conditions(block, options),
                )
            )  # fmt: skip
    return spectra


def _power_density(block: Block, heading: re.Match[str], values: Array) -> tuple[bool, Array]:
    """Whether it is a voltage, and its square per hertz."""
    name, unit = heading[1].lower(), _UNIT.fullmatch((heading[2] or "").replace(" ", ""))
    if not heading[2] and name.startswith("s"):
        return "v" in name, values
    if not unit or unit[1].lower() not in SMALL_PREFIXES or bool(unit[3]) == bool(unit[4]):
        cause = f"column {quoted(heading[0])} needs a unit: A^2/Hz, V^2/Hz, A/sqrt(Hz) or V/sqrt(Hz)"
        raise error_at(block.file, block.header_line, cause)
    prefix, base, squared = unit[1].lower(), unit[2].lower(), unit[3]
    power = values if squared else values**2
    return base == "v", power * 100.0 ** SMALL_PREFIXES[prefix]
