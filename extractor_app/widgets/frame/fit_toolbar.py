"""The toolbar, in the order of the work: open, choose a model, fit, export."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QToolBar, QToolButton

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import described, plain_label, plain_tip
from extractor_app.widgets.frame.headline import Headline
from extractor_app.widgets.models.commands import ModelCommands
from model_core.fitting.choice import AUTO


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
        self._controller, self._models = controller, models
        self._listed: list[QAction] = []
        self._shown: object = None
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.model = described(QComboBox(maxVisibleItems=30, minimumContentsLength=12), "Model")
        self.model.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.model.activated.connect(self._choose)
        self.headline = Headline(controller)

        self.addActions([*first, *as_icons])
        self.addSeparator()
        self.addWidget(plain_label(" Model "))
        self.addWidget(self.model)
        self.addActions([models.fit, models.stop, models.reset])
        self.addSeparator()
        self.addAction(export)
        self.addWidget(self.headline)
        for action in (*as_icons, models.stop, models.reset):
            self.button(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        bold = self.font()
        bold.setBold(True)
        self.button(models.fit).setFont(bold)

    def _choose(self, row: int) -> None:
        # The list goes back to the model in use if the choice is refused.
        self._shown = None
        self._listed[row].trigger()

    def button(self, action: QAction) -> QToolButton:
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        return button

    def refresh(self) -> None:
        """The list mirrors the Model menu."""
        if (actions := self._models.models.actions()) != self._listed:
            self._listed = actions
            self.model.clear()
            for row, action in enumerate(actions):
                self.model.addItem(action.data())
                self.model.setItemData(row, action.toolTip(), Qt.ItemDataRole.ToolTipRole)
        project = self._controller.project
        if (
            shown := (actions, project.model, project.auto_model, project.history, project.used)
        ) == self._shown:
            return
        self._shown = shown
        row = next((row for row, action in enumerate(actions) if action.isChecked()), -1)
        self.model.setCurrentIndex(row)
        for index, action in enumerate(actions):
            text = project.model.title if index == row else action.data()
            if index == row and project.auto_model:
                text = f"{AUTO}: {text}" if project.work and project.auto_choice else AUTO
            self.model.setItemText(index, text)
        tip = project.model.summary
        if project.auto_model and not project.auto_choice:
            tip = f"Fit will choose the model. Until then, {project.model.title} is shown."
        self.model.setToolTip(plain_tip(tip))
