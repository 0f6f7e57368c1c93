"""Choosing the parameters to fit to the points in a box."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from extractor_app.widgets.common.fields import Listing, percent, plain_label
from model_core.fitting.local_fit import Prospects
from model_core.fitting.setup.settings import Freedom, Setup


class BoxFitDialog(QDialog):
    """`take` gets the names that were ticked. `where` says which points are meant."""

    def __init__(
        self,
        parent: QWidget,
        setup: Setup,
        where: str,
        prospects: Prospects,
        take: Callable[[list[str]], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Fit in the box")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._names = [n for n in prospects.left_by if setup.settings[n].freedom is not Freedom.FIXED]
        summary = plain_label(
            f"The RMS error at {where} is {percent(prospects.present)}. Tick the parameters to fit there. "
            "The others keep their values, and the rest of the data is not looked at."
            if self._names
            else f"No parameter that is free acts on {where}."
        )
        summary.setWordWrap(True)
        self.table = Listing("Parameters", ("Parameter", "Error left", "Meaning"))
        self.table.headerItem().setToolTip(1, "An estimate, if this parameter alone is fitted")
        parameters = map(setup.model.parameter, self._names)
        self.table.show_rows(
            [(p.label or p.name, percent(prospects.left_by[p.name]), p.meaning) for p in parameters]
        )
        for index, row in enumerate(self.table.rows):
            row.setCheckState(0, Qt.CheckState.Unchecked if index else Qt.CheckState.Checked)
        self.table.resizeColumnToContents(0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.fit = buttons.addButton("&Fit", QDialogButtonBox.ButtonRole.AcceptRole)
        self.fit.setEnabled(bool(self._names))
        column = QVBoxLayout(self)
        for widget in (summary, self.table, buttons):
            column.addWidget(widget)
        self.resize(620, 400)
        self.table.itemChanged.connect(lambda: self.fit.setEnabled(bool(self.ticked)))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: take(self.ticked))

    @property
    def ticked(self) -> list[str]:
        rows = zip(self._names, self.table.rows, strict=True)
        return [name for name, row in rows if row.checkState(0) == Qt.CheckState.Checked]
