"""Choosing one of the models in a file or in pasted text, and what to do with it."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import (
    Listing,
    ReadOnlyText,
    described,
    plain_label,
    row_of,
    use_fixed_font,
)
from model_core import Card, InputError
from model_core.data.device import channel_type
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.starting import setup_from_card
from model_core.modelling.card_size import at_card_size
from model_core.project.state import Project
from model_core.project.work import of_polarity
from model_core.spice.reading.cards import parse_cards

_TYPING_MILLISECONDS = 200
_HINT = "Paste a .MODEL statement, or a subcircuit round one transistor. Nothing in it is run."
# Section and bins.
_OPTIONAL_COLUMNS = (1, 4)


class CardImport(QDialog):
    def __init__(self, parent: QWidget, controller: Controller, source: Sequence[Card] | str) -> None:
        """`source` is the cards of a file, or text to begin the paste box with."""
        super().__init__(parent)
        self.setWindowTitle("Import card")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._controller = controller
        self._cards: Sequence[Card] = ()
        self.text = QPlainTextEdit(placeholderText=_HINT, tabChangesFocus=True)
        self.text.setAccessibleName("Card text")
        use_fixed_font(self.text)
        self.models = Listing("Models", ("Name", "Section", "Type", "Model", "Bins", "Parameters given"))
        self.search = described(QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search models")
        self.details = ReadOnlyText("About this model")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        role = QDialogButtonBox.ButtonRole.ActionRole
        self.start = buttons.addButton("Use as &start values", role)
        self.start.setToolTip("Switch to the card's model, with the card's values")
        self.borrow = buttons.addButton(f"Start &{controller.project.model.title} from it", role)
        self.borrow.setToolTip("Keep the current model, and take the values of the parameters that both have")
        self.overlay = buttons.addButton("Lay &over the data", role)
        self.overlay.setToolTip("Draw its curves as a ghost, and leave the parameters alone")

        layout = QVBoxLayout(self)
        layout.addWidget(self.text, stretch=3)
        layout.addLayout(row_of(plain_label("Models found"), self.search))
        layout.addWidget(self.models, stretch=3)
        layout.addWidget(self.details, stretch=2)
        layout.addWidget(buttons)
        self.resize(760, 560 if isinstance(source, str) else 440)

        pause = QTimer(self, interval=_TYPING_MILLISECONDS, singleShot=True)
        pause.timeout.connect(self._parse)
        self.models.itemSelectionChanged.connect(self._describe)
        self.search.textChanged.connect(self._filter)
        self.models.itemActivated.connect(lambda: self.start.click())
        buttons.rejected.connect(self.reject)
        self.start.clicked.connect(lambda: self._apply(_start))
        self.borrow.clicked.connect(lambda: self._apply(_borrow))
        self.overlay.clicked.connect(lambda: self._apply(_overlay))
        if isinstance(source, str):
            self.text.setPlainText(source)
            self.text.textChanged.connect(pause.start)
            self._parse()
        else:
            self.text.hide()
            self._list(source)

    @property
    def _card(self) -> Card:
        return self._cards[self.models.current_row]

    def _parse(self) -> None:
        text = self.text.toPlainText()
        try:
            self._list(parse_cards(text) if text.strip() else ())
        except InputError as error:
            self._list(())
            self.details.show_text(str(error))

    def _list(self, cards: Sequence[Card]) -> None:
        self.models.clear()
        self._cards = cards
        rows = list(map(_cells, cards))
        self.models.show_rows(rows)
        for column in _OPTIONAL_COLUMNS:
            self.models.setColumnHidden(column, not any(row[column] for row in rows))
        self.search.setVisible(len(cards) > 1)
        if cards:
            suiting = (
                i for i, card in enumerate(cards) if card.polarity == self._controller.project.polarity
            )
            self.models.setCurrentItem(self.models.rows[next(suiting, 0)])
        self._describe()

    def _filter(self, text: str) -> None:
        words, found = text.lower().split(), []
        for card, row in zip(self._cards, self.models.rows, strict=True):
            row.setHidden(not all(word in " ".join(_cells(card)).lower() for word in words))
            if not row.isHidden():
                found.append(row)
        if not found:
            self.models.clearSelection()
        elif self.models.currentItem() not in found or self.models.current_row < 0:
            self.models.setCurrentItem(found[0])

    def _describe(self) -> None:
        project = self._controller.project
        card = self._card if self.models.current_row >= 0 else None
        suits = card is not None and card.polarity == project.polarity
        for button in (self.start, self.borrow, self.overlay):
            button.setEnabled(suits)
        self.start.setDefault(suits)
        self.borrow.setVisible(card is not None and card.model.name != project.model.name)
        if card is None:
            self.details.show_text("")
            return
        unused = ", ".join(card.passed_through)
        outside = [project.devices[index].name for index in _outside_bins(project, card)]
        lines = [
            "" if suits else f"It is {channel_type(card.polarity)}, and the selected device is not.",
            f"No bin holds {', '.join(outside[:3])}, which will be unticked." if outside else "",
            *(f"• {notice.message}" for notice in card.warnings),
            f"Not used, but passed on to the export: {unused}" if unused else "No parameter is left unused.",
        ]
        self.details.show_text("\n".join(filter(None, lines)))

    def _apply(self, edit: Callable[[Project, Card], Project]) -> None:
        card = self._card
        self.accept()
        controller = self._controller

        def announce() -> None:
            if edit is _overlay:
                controller.announced.emit(f"The dashed lines are those of {card.name}.")
            elif controller.project.work and controller.project.work.is_foundry_card:
                controller.announced.emit(
                    f"The lines are those of {card.name}. Fit moves a few of its parameters."
                )
            else:
                controller.announced.emit(f"The lines are those of {card.name}. Fit starts from its values.")

        controller.change_data(
            f"import of {card.name}", lambda p: edit(_at_size_of(p, card), card), announce, slow=True
        )


def _cells(card: Card) -> tuple[str, ...]:
    section = card.source.section if card.source else ""
    bins = str(len(card.bins)) if card.bins else ""
    return (
        card.name,
        section,
        channel_type(card.polarity),
        card.model.title,
        bins,
        str(len(card.stated or ())),
    )


def _outside_bins(project: Project, card: Card) -> list[int]:
    """The indices of the devices in the fit that a card in bins has no bin for."""
    return [
        index
        for index, device in enumerate(project.devices)
        if card.bins and device in project.used and not any(each.holds(*device.size) for each in card.bins)
    ]


def _at_size_of(project: Project, card: Card) -> Project:
    """Devices of unknown size take the one that a vendor's card states."""
    unsized = [i for i, d in enumerate(project.devices) if d.polarity == card.polarity and not (d.w or d.l)]
    if not (unsized and card.source and card.source.size):
        return project
    return project.with_changed(unsized, lambda device: at_card_size([device], card)[0])


def _start(project: Project, card: Card) -> Project:
    outside = _outside_bins(project, card)
    if 0 < len(outside) < len(project.used):
        project = project.with_use(outside, False)
    return project.started_from(setup_from_card(card, project.used))


def _borrow(project: Project, card: Card) -> Project:
    samples = of_polarity(project.used_small_signal, project.polarity)
    setup = Request(start_card=card).setup(project.used, project.model, samples=samples)
    return project.started_from(setup.with_name(project.work.setup.name) if project.work else setup)


def _overlay(project: Project, card: Card) -> Project:
    return project.with_ghost(f"{card.name} (imported)", card)
