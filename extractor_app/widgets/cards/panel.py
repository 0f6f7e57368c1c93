"""The card as it would be exported now."""

from PySide6.QtWidgets import QComboBox

from extractor_app.state.controller import Controller
from extractor_app.widgets.cards.commands import FORMAT_TITLES, CardCommands
from extractor_app.widgets.common.fields import (
    Field,
    ReadOnlyText,
    button_for,
    described,
    plain_label,
    row_of,
    tint,
    use_fixed_font,
)
from extractor_app.widgets.common.theme import good_colour, warning_colour
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.results.page import Page
from model_core import FitResult, InputError, card_text

_FITTING = "The card appears when the fit has ended."


class CardPanel(Page):
    def __init__(self, controller: Controller, cards: CardCommands, models: ModelCommands) -> None:
        super().__init__(controller)
        self._cards = cards
        self.name = Field("Model name")
        self.name.setToolTip("The model's name in the card")
        self.name.setMinimumWidth(70)
        self.name.entered.connect(
            lambda text: controller.change_setup("rename", lambda s: s.with_name(text.strip()))
        )
        self.dialect = described(QComboBox(), "Dialect", "The simulator that the card is written for")
        for name, title in FORMAT_TITLES.items():
            self.dialect.addItem(title, name)
        self.dialect.activated.connect(lambda _: cards.set_dialect(self.dialect.currentData()))
        self.copy, self.check, self.convert, self.load, self.paste = map(
            button_for, (cards.copy, cards.check, models.convert, cards.load, cards.paste)
        )
        self.adjusted = button_for(cards.adjusted)
        self.adjusted.hide()
        self.check_line = plain_label()
        self.check_line.setWordWrap(True)
        self.text = ReadOnlyText("Card")
        use_fixed_font(self.text)

        buttons = self.copy, self.check, self.convert, self.adjusted, self.load, self.paste
        self.column.addLayout(row_of(plain_label("Name"), self.name, self.dialect, *buttons, spacing=4))
        self.column.addWidget(self.check_line)
        self.column.addWidget(self.text, stretch=1)
        self.grey_while_stale(self.text)
        cards.dialect_changed.connect(self.invalidate)
        controller.fit_finished.connect(self._on_fit_finished)

    def follow(self) -> None:
        work, check = self.controller.project.work, self.controller.check
        self.name.show_text(work.setup.name if work else "")
        self.dialect.setCurrentText(FORMAT_TITLES[self._cards.dialect])
        if self.controller.is_fitting:
            self.text.show_text(_FITTING)
        foundry = bool(work and work.is_foundry_card)
        self.adjusted.setVisible(foundry)
        self.convert.setVisible(not foundry)
        self.check_line.setVisible(check is not None)
        if check:
            self.check_line.setText(check.summary())
            tint(self.check_line, good_colour() if check.passed else warning_colour())

    def fill(self) -> None:
        result, dialect = self.controller.scores.result, self._cards.dialect
        if failure := self.controller.scores.failure:
            self._show_card(f"There is no card: {failure}")
        elif not self.controller.is_fitting:
            self.work_out(lambda: _text(result, dialect), self._show_card)

    def _on_fit_finished(self) -> None:
        """A fit that failed leaves the project as it was, so no new scores will come."""
        if self.controller.scores_are_current:
            self.invalidate()

    def _show_card(self, text: str) -> None:
        self.text.show_text(_FITTING if self.controller.is_fitting else text)


def _text(result: FitResult | None, dialect: str) -> str:
    try:
        return card_text(result, dialect) if result else ""
    except InputError as error:
        return f"There is no card in this form: {error}"
