"""Tabs at the foot of a splitter, which fold down to their titles."""

from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabWidget, QToolButton

from extractor_app.widgets.common.fields import described
from extractor_app.widgets.common.icons import set_icon

_NO_LIMIT = 16_777_215
_SHARE = 0.32


class FoldingTabs(QTabWidget):
    """A click on any title unfolds them."""

    def __init__(self) -> None:
        super().__init__(documentMode=True)
        self.is_folded = False
        self._open_height = 0
        self.folder = described(
            QToolButton(autoRaise=True), "Fold the pages", "Fold or unfold the pages (F12)"
        )
        set_icon(self.folder, "chevron-down")
        self.setCornerWidget(self.folder)
        self.folder.clicked.connect(lambda: self.fold(not self.is_folded))
        self.tabBarClicked.connect(lambda _: self.fold(False))

    def fold(self, folded: bool) -> None:
        stack, splitter = self.findChild(QStackedWidget), self.parentWidget()
        assert stack and isinstance(splitter, QSplitter)
        if folded == self.is_folded:
            return
        self.is_folded, total = folded, sum(splitter.sizes())
        if folded:
            self._open_height = self.height() if self.isVisible() else 0
        titles = self.tabBar().sizeHint().height()
        stack.setVisible(not folded)
        self.setMinimumHeight(titles if folded else 0)
        self.setMaximumHeight(titles if folded else _NO_LIMIT)
        height = titles if folded else self._open_height or round(_SHARE * total)
        splitter.setSizes([total - height, height])
        set_icon(self.folder, "chevron-up" if folded else "chevron-down")
