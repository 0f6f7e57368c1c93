"""Joining recordings from several files into devices."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from model_core.data.curve import Curve, join_points
from model_core.data.device import CONDITIONS, Device, Origin, Polarity, channel_type, sign_of
from model_core.data.ordering import ordered_curves
from model_core.data.polarity import body_bias_notices, detect_polarity, with_polarity
from model_core.data.sweeps import split_into_curves
from model_core.errors import InputError, Notice, error_at
from model_core.readers.files.folders import natural_order
from model_core.readers.meaning.biases import named_bias_notice
from model_core.readers.measurements.copies import new_curves, without_copies
from model_core.readers.measurements.named_signs import gate_signs_are_reversed
from model_core.readers.measurements.recordings import Recording
from model_core.readers.measurements.repeats import parted_by_names
from model_core.readers.options import ReadOptions
from model_core.units import format_si

FEWEST_POINTS = 3
_CLEAR_VDS = 0.01


def group_into_devices(
    recordings: Sequence[Recording],
    options: ReadOptions,
    from_folders: frozenset[str] = frozenset(),
    refuse: Callable[[Sequence[str], InputError], None] | None = None,
) -> list[Device]:
    """Recordings that agree in polarity, W, L, M, temperature and identity are one device.

    `refuse` is given the files that make no device, and why. Without it, that raises `InputError`.
    """
    alike: dict[tuple[object, ...], list[Recording]] = {}
    by_name = sorted(recordings, key=lambda recording: natural_order(recording.rows.source))
    for each in without_copies(by_name):
        alike.setdefault((*each.conditions.values(), each.identity, each.given_polarity), []).append(each)
    # Curves whose polarity the user has given join the others once their signs are right.
    devices: dict[Polarity | None, list[Device]] = {}
    for group in (group for same in alike.values() for group in parted_by_names(same, from_folders)):
        for polarity, members in _by_polarity(_with_named_biases(group)).items():
            try:
                devices.setdefault(members[0].given_polarity, []).append(_device(members, polarity, options))
            except InputError as error:
                if refuse is None:
                    raise
                refuse([member.rows.source for member in members], error)
    joined: list[Device] = reduce(add_devices, devices.values(), [])
    joined = [replace(device, curves=ordered_curves(device.curves)) for device in joined]
    return with_names(sorted(joined, key=lambda device: (device.polarity, device.size, device.temperature)))


def with_names(devices: Sequence[Device]) -> list[Device]:
    """Name each device after its type, size and temperature, with a number where that is not enough."""
    seen: Counter[str] = Counter()
    named = []
    for device in devices:
        size = "/".join(f"{value * 1e6:g}" for value in device.size) + " µm" if device.has_size else ""
        multiplier = f"x{device.m:g}" if device.m != 1 else ""
        known = device.origins.get("temperature") != Origin.ASSUMED
        parts = (size, multiplier, f"{device.temperature:g} °C" if known else "", device.identity)
        name = " ".join(filter(None, (channel_type(device.polarity), *parts)))
        seen[name] += 1
        named.append(replace(device, name=name if seen[name] == 1 else f"{name} #{seen[name]}"))
    return named


def _with_named_biases(recordings: list[Recording]) -> list[Recording]:
    """With the sign of a named Vgs settled among the device's curves, and each named bias told."""
    named = [each for each in recordings if "vgs" in each.from_name]
    reverse = bool(named) and gate_signs_are_reversed(
        [each.rows for each in named], all(each.from_name["vgs"] for each in named)
    )
    told = []
    for each in recordings:
        rows = (
            replace(each.rows, vgs=0.0 - each.rows.vgs) if reverse and "vgs" in each.from_name else each.rows
        )
        notices = [
            named_bias_notice(rows.source, each.name, bias, rows.bias(bias)[0]) for bias in each.from_name
        ]
        told.append(replace(each, rows=rows, notices=(*each.notices, *notices)))
    return told


def _merged(notices: Sequence[Notice], files: Sequence[str]) -> tuple[Notice, ...]:
    """What is said alike of several files is said once."""
    said: dict[Notice, list[str]] = {}
    for notice in dict.fromkeys(notices):
        file = next((file for file in files if notice.message.startswith(f"{file}: ")), "")
        text = notice.message.removeprefix(f"{file}: ") if file else notice.message
        said.setdefault(Notice(notice.code, text), []).extend([file] if file else [])
    merged = []
    for notice, of_files in said.items():
        subject = f"{of_files[0]} and {len(of_files) - 1} more" if len(of_files) > 1 else "".join(of_files)
        merged.append(Notice(notice.code, f"{subject}: {notice.message}") if subject else notice)
    return tuple(merged)


def _by_polarity(recordings: list[Recording]) -> dict[Polarity, list[Recording]]:
    """A file with only an off or reversed curve cannot show its polarity, but its companions can."""
    # The curves of a wide table show the gate's effect only together.
    by_file: dict[str, list[Curve]] = {}
    for recording in recordings:
        by_file.setdefault(recording.rows.source, []).append(recording.rows)
    of_file = {file: detect_polarity(join_points(parts)) for file, parts in by_file.items()}
    own = [of_file[recording.rows.source] for recording in recordings]
    certain = {polarity for polarity, sure in own if sure}
    groups: dict[Polarity, list[Recording]] = {}
    for recording, (polarity, sure) in zip(recordings, own, strict=True):
        groups.setdefault(polarity if sure or len(certain) != 1 else min(certain), []).append(recording)
    if not certain and len(groups) == 1:
        return {detect_polarity(join_points([recording.rows for recording in recordings]))[0]: recordings}
    return groups


def _device(members: list[Recording], polarity: Polarity, options: ReadOptions) -> Device:
    first = members[0]
    files = list(dict.fromkeys(recording.rows.source for recording in members))
    count = sum(len(recording.rows) for recording in members)
    if count < FEWEST_POINTS:
        raise error_at(
            ", ".join(files), None, f"too few points ({count}); a device needs at least {FEWEST_POINTS}"
        )
    notices = [notice for recording in members for notice in recording.notices]
    for recording in members:
        notices += body_bias_notices(recording.rows, polarity)
    notices += _plausibility_notices(members, polarity)
    w, l, m, temperature = (first.conditions[name] for name in CONDITIONS)
    assert m is not None and temperature is not None
    device = Device(
        name="",
        polarity=polarity,
        curves=tuple(curve for recording in members for curve in split_into_curves(recording.rows)),
        w=w,
        l=l,
        m=m,
        temperature=temperature,
        identity=first.identity,
        origins={"polarity": Origin.DATA, **first.origins},
        reading_notices=_merged(notices, files),
        given_floor=options.floor,
        three_terminal=all(recording.three_terminal for recording in members),
        kept=options.kept,
    )
    return with_polarity(device, first.given_polarity) if first.given_polarity else device


def _plausibility_notices(members: list[Recording], polarity: Polarity) -> list[Notice]:
    notices = []
    for recording in members:
        file = recording.rows.source
        if polarity == "n" and recording.name.polarity == "p":
            message = "named PMOS, but reads as NMOS; if it holds magnitudes, set the polarity to p"
            notices.append(Notice("polarity-doubt", f"{file}: {message}"))
        vds = sign_of(polarity) * recording.rows.vds
        if vds.max() < _CLEAR_VDS and vds.min() < -_CLEAR_VDS:
            message = (
                f"the gate acts as in {channel_type(polarity)}, but Vds has the opposite sign; "
                "check it, and the source's voltage"
            )
            notices.append(Notice("polarity-doubt", f"{file}: {message}"))
        largest = float(np.abs(recording.rows.id).max())
        width = recording.conditions["w"]
        # No transistor carries 10 mA per µm of width.
        if largest > (1e4 * width * (recording.conditions["m"] or 1) if width else 2000.0):
            message = f"Id reaches {format_si(largest, 'A')}, which is implausible; check its unit, W and M"
            notices.append(Notice("implausible-current", f"{file}: {message}"))
    return notices


def add_devices(existing: Sequence[Device], added: Sequence[Device]) -> list[Device]:
    """New curves join the open device that they belong to, also where the user has since edited it."""
    devices = list(existing)
    for device in added:
        matches = [index for index, match in enumerate(existing) if _belongs(device, match)]
        if len(matches) != 1:
            devices.append(device)
            continue
        match = devices[matches[0]]
        if device.polarity != match.polarity:
            device = with_polarity(device, match.polarity)
        curves, of_copies = new_curves(match.curves, device.curves)
        said = (*match.reading_notices, *(device.reading_notices if curves else ()), *of_copies)
        devices[matches[0]] = replace(
            match, curves=match.curves + curves, reading_notices=tuple(dict.fromkeys(said))
        )
    return with_names(devices)


def _belongs(device: Device, match: Device) -> bool:
    magnitudes = match.polarity == "p" and match.origins["polarity"] is Origin.USER
    return (
        device.identity == match.identity
        and (device.polarity == match.polarity or magnitudes)
        and all(
            getattr(device, name) == getattr(match, name)
            or (device.origins[name] is Origin.ASSUMED and match.origins[name] is Origin.USER)
            for name in CONDITIONS
        )
    )
