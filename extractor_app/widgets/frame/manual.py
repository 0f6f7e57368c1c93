"""The manual, read from the pages that are installed with the program."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QSplitter, QTextBrowser, QVBoxLayout, QWidget

import extractor_app
from extractor_app.widgets.common.fields import described
from model_core.samples import bundled_folder

# A newcomer's order. The other pages follow by name.
_FIRST = ("tutorial.md", "window.md", "plots.md", "data.md", "health.md", "fitting.md", "cards.md")
_PICTURE_WIDTH = 760


class _Page(QTextBrowser):
    def __init__(self, folder: Path) -> None:
        super().__init__(openLinks=False)
        self._folder = folder
        self.setAccessibleName("Page")

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        picture = QImage(str(self._folder / QUrl(name).path()))
        if picture.width() > _PICTURE_WIDTH:
            return picture.scaledToWidth(_PICTURE_WIDTH, Qt.TransformationMode.SmoothTransformation)
        return picture

    def show_markdown(self, text: str) -> None:
        features = QTextDocument.MarkdownFeature
        self.document().setMarkdown(text, features.MarkdownDialectGitHub | features.MarkdownNoHTML)
        self.document().setDocumentMargin(14)
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setCellPadding(4)
                style.setBorderCollapse(True)
                style.setBorder(1)
                table.setFormat(style)
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def go_to(self, anchor: str) -> None:
        """`anchor` is a heading as a link spells it, such as "keeping-work"."""
        block = self.document().begin()
        while block.isValid():
            spelt = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and spelt == anchor:
                # Coming from the end puts the heading at the top of the view.
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return
            block = block.next()


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("fetfit manual")
        folder = bundled_folder(extractor_app.__file__, "docs")
        texts = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.md"))}
        self._texts = {name: texts[name] for name in (*_FIRST, *texts) if name in texts}
        self.search = described(
            QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search the manual"
        )
        self.contents, self.page = described(QListWidget(), "Pages"), _Page(folder)
        self.contents.setWordWrap(True)
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self._texts.values()])
        side = QWidget()
        stacked = QVBoxLayout(side)
        stacked.setContentsMargins(0, 0, 0, 0)
        stacked.addWidget(self.search)
        stacked.addWidget(self.contents)
        both = QSplitter(childrenCollapsible=False)
        both.addWidget(side)
        both.addWidget(self.page)
        both.setSizes([220, 820])
        QVBoxLayout(self).addWidget(both)
        self.resize(1060, 680)
        self.contents.currentRowChanged.connect(self._show_page)
        self.page.anchorClicked.connect(self._follow_link)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.open_page("window.md")

    def open_page(self, name: str, anchor: str = "") -> None:
        if name in self._texts:
            self.contents.setCurrentRow(list(self._texts).index(name))
        if anchor:
            self.page.go_to(anchor)

    def _show_page(self, row: int) -> None:
        self.page.show_markdown(list(self._texts.values())[row])
        self.page.find(self.search.text())

    def _follow_link(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.open_page(link.path(), link.fragment())

    def _filter(self, words: str) -> None:
        """List only the pages that hold the words, and show the first place."""
        found = [row for row, text in enumerate(self._texts.values()) if words.lower() in text.lower()]
        for row in range(self.contents.count()):
            self.contents.setRowHidden(row, row not in found)
        if found and self.contents.currentRow() not in found:
            self.contents.setCurrentRow(found[0])
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self.page.find(words)

    def _find_next(self) -> None:
        if not self.page.find(self.search.text()):
            self._filter(self.search.text())
