"""The toolbar, in the order of the work: open, choose a model, fit, export."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QToolBar, QToolButton

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import described, plain_label, plain_tip
from extractor_app.widgets.frame.headline import Headline
from extractor_app.widgets.parameters.model_commands import ModelCommands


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
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.model = described(QComboBox(maxVisibleItems=30, minimumContentsLength=12), "Model")
        self.model.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.model.activated.connect(lambda row: self._listed[row].trigger())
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
        row = next((row for row, action in enumerate(actions) if action.isChecked()), -1)
        self.model.setCurrentIndex(row)
        for index, action in enumerate(actions):
            text = project.model.title if index == row else action.data()
            if index == row and project.auto_model:
                text = f"auto: {text}" if project.work else "auto"
            self.model.setItemText(index, text)
        self.model.setToolTip(plain_tip(project.model.summary))
