"""A list in which the user ticks some rows."""

from collections.abc import Callable, Collection, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from extractor_app.widgets.common.fields import Listing, plain_label


class TickDialog(QDialog):
    """`rows` maps a key to its cells. `take` gets the keys that are ticked, of which there must be one."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        summary: str,
        headings: Sequence[str],
        rows: Mapping[str, Sequence[str]],
        ticked: Collection[str],
        take: Callable[[list[str]], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._keys = list(rows)
        self.summary, self.table = plain_label(summary), Listing(title, headings)
        self.summary.setWordWrap(True)
        self.table.show_rows(list(rows.values()))
        for key, row in zip(rows, self.table.rows, strict=True):
            row.setCheckState(0, Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)
        self.table.resizeColumnToContents(0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.fit = buttons.addButton("&Fit", QDialogButtonBox.ButtonRole.AcceptRole)
        self.fit.setEnabled(bool(self.ticked))
        column = QVBoxLayout(self)
        for widget in (self.summary, self.table, buttons):
            column.addWidget(widget)
        self.resize(680, 440)
        self.table.itemChanged.connect(lambda: self.fit.setEnabled(bool(self.ticked)))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: take(self.ticked))

    @property
    def ticked(self) -> list[str]:
        rows = zip(self._keys, self.table.rows, strict=True)
        return [key for key, row in rows if row.checkState(0) == Qt.CheckState.Checked]
