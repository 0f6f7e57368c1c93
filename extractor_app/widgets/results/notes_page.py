"""The warnings about the data, the fit and the card."""

from pathlib import PurePath

from extractor_app.state.controller import Controller
from extractor_app.state.scores import Scores
from extractor_app.widgets.common.fields import ReadOnlyText
from extractor_app.widgets.results.page import Page

# What every sound fit has to say, and so must not bury the rest.
_ROUTINE = ("held", "step-skipped", "noise-floor", "sampled", "binned", "gate-figures")


class NotesPage(Page):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.text = ReadOnlyText("Warnings")
        self.column.addWidget(self.text)

    def fill(self) -> None:
        scores = self.controller.scores
        lines = [f"• {text}" for text in warnings_of(scores)] or ["There is nothing to warn of."]
        if routine := [f"• {notice.message}" for notice in scores.warnings if notice.code in _ROUTINE]:
            lines += ["", "For the record:", *routine]
        text = "\n".join(lines)
        for file in sorted(scores.project.files, key=len, reverse=True):
            text = text.replace(file, PurePath(file).name)
        self.text.show_text(text)


def warnings_of(scores: Scores) -> list[str]:
    """Those about single devices come last, as there may be hundreds."""
    left_out = [f"{device.name} is left out of the fit: {why}" for device, why in scores.obstacles.items()]
    left_out += [
        f"the card cannot predict {device.name}: {why}" for device, why in scores.beyond_card.items()
    ]
    if not scores.result:
        return ["No device is in the fit. Tick one in the list of devices.", *left_out]
    of_data = {notice.code for notices in scores.health.values() for notice in notices}
    notices = sorted(scores.warnings, key=lambda notice: notice.code in of_data)
    return [*left_out, *(notice.message for notice in notices if notice.code not in _ROUTINE)]
