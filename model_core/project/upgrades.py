"""Filling in what the projects of earlier releases did not store."""

import re
from dataclasses import replace

from model_core.errors import Notice
from model_core.fitting.result import FitResult


def with_subjects(result: FitResult) -> FitResult:
    """Return a fit whose notices were stored as text alone, with their devices and parameters as data.

    Those releases named them only in the message. Without this, a device that the fit had left out as odd
    would count against the card.
    """

    def completed(notice: Notice) -> Notice:
        # The name of one device may be the start of another's. "d1" is named in "d1: left out of the fit"
        # and in "30 points of d1", but not in "d10: left out of the fit".
        names = (
            device.name
            for device in result.devices
            if re.search(rf"{re.escape(device.name)}(?:[:,;]| [a-z(]|$)", notice.message)
        )
        words = dict.fromkeys(re.findall(r"\w+", notice.message))
        parameters = (word for word in words if word in result.setup.settings)
        return replace(notice, device_names=tuple(names), parameters=tuple(parameters))

    return replace(result, notices=tuple(map(completed, result.notices)))
