"""The toolbar, in the order of the work: open, choose a model, fit, export."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QToolBar, QToolButton

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import OneLine, decades, described, percent, plain_label
from extractor_app.widgets.parameters.model_commands import SUBSTRATES, ModelCommands
from model_core.fitting.assessment.measures import describe_errors
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import MODELS

_ERRORS_TIP = (
    "On error: RMS relative error where the current is at least 1 % of its largest value.\n"
    "Log error: RMS error in decades, over all points above the fit floor."
)


class FitToolbar(QToolBar):
    def __init__(
        self,
        controller: Controller,
        models: ModelCommands,
        first: Sequence[QAction],
        as_icons: Sequence[QAction],
        export: QAction,
    ) -> None:
        super().__init__("Commands", movable=False, iconSize=QSize(20, 20))
        self._controller = controller
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.model = described(QComboBox(maxVisibleItems=len(MODELS)), "Model")
        for index, model in enumerate(MODELS.values()):
            self.model.addItem(model.name)
            self.model.setItemData(index, model.summary, Qt.ItemDataRole.ToolTipRole)
        self.model.textActivated.connect(lambda name: models.choose(name, None))
        self.substrate = described(QComboBox(), "Substrate current")
        self.substrate.setToolTip(
            "Add the impact-ionisation current Ib = a1·Id·exp(−a2/(Vds − a3·φ)), with this φ"
        )
        for kind, title in SUBSTRATES.items():
            self.substrate.addItem(title, kind)
        self.substrate.activated.connect(lambda _: models.choose(None, self.substrate.currentData()))
        self.errors = OneLine()
        self.errors.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.errors.setContentsMargins(4, 0, 8, 0)
        bold = self.font()
        bold.setBold(True)
        self.errors.setFont(bold)

        self.addActions([*first, *as_icons])
        self.addSeparator()
        for widget in (plain_label(" Model "), self.model, plain_label("  Substrate "), self.substrate):
            self.addWidget(widget)
        self.addSeparator()
        self.addActions([models.fit, models.stop, models.reset])
        self.addSeparator()
        self.addAction(export)
        self.addWidget(self.errors)
        for action in as_icons:
            self.button(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        self.button(models.fit).setFont(bold)
        controller.changed.connect(self.refresh)
        controller.scored.connect(self.refresh)

    def button(self, action: QAction) -> QToolButton:
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        return button

    def refresh(self) -> None:
        model, device = self._controller.project.model, self._controller.device
        self.model.setCurrentText(model.name)
        self.model.setToolTip(model.summary)
        self.substrate.setCurrentText(SUBSTRATES[model.substrate or ""])
        self.substrate.setEnabled(takes_substrate(model))
        errors = self._controller.scores.errors.get(device) if device else None
        if errors is None:
            self.errors.show_text("")
            return
        parts = []
        if errors.on_error is not None:
            parts.append(f"On error {percent(errors.on_error)}")
        if errors.log_error is not None:
            parts.append(f"log error {decades(errors.log_error)}")
        self.errors.show_text(", ".join(parts), f"{errors.name}: {describe_errors(errors)}\n\n{_ERRORS_TIP}")
