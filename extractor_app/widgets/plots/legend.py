"""The one legend beside the plots."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QLabel, QSizePolicy

from model_core.errors import printable
from model_core.plots.description import Key, KeyGroup
from model_core.plots.legends import Section
from model_core.plots.looks import Theme, look_of

_LONGEST_KEY = 48
# A key of up to this many characters is never broken across lines.
_SHORT_KEY = 8


class Legend(QLabel):
    """An entry that stands for curves is a link that hides or shows them."""

    # With the labels of the entry's curves.
    chosen = Signal(tuple)

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.keys: list[Key] = []
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setContentsMargins(5, 2, 2, 2)
        self.setAutoFillBackground(True)
        policy, font = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred), self.font()
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        font.setPointSizeF(0.9 * font.pointSizeF())
        self.setFont(font)
        self.linkActivated.connect(self._on_link)

    def show_sections(self, sections: Sequence[Section], theme: Theme, hidden: frozenset[str]) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor(theme.ground))
        palette.setColor(QPalette.ColorRole.WindowText, QColor(theme.ink))
        self.setPalette(palette)
        self.keys, paragraphs = [], []
        for title, groups in sections:
            lines = [f"<b>{_safe(title)}</b>"] if title else []
            lines += [self._group_text(group, theme, hidden) for group in groups if group.keys]
            paragraphs.append(f'<p style="margin: 0 0 6px 0">{"<br>".join(lines)}</p>')
        self.setText("".join(paragraphs))

    def _group_text(self, group: KeyGroup, theme: Theme, hidden: frozenset[str]) -> str:
        short = all(len(key.text) <= _SHORT_KEY for key in group.keys)
        entries = []
        if group.title:
            entries.append(f'<span style="color:{theme.muted}">{_safe(group.title)}</span>')
        for key in group.keys:
            look, text = look_of(key.mark, key.style, theme), _safe(key.text)
            if short:
                text = text.replace(" ", "&nbsp;")
            if key.curves:
                gone = hidden.issuperset(key.curves)
                colour, line = (theme.muted, "line-through") if gone else (theme.ink, "none")
                text = f'<a href="{len(self.keys)}" style="color:{colour}; text-decoration:{line}">{text}</a>'
            entries.append(f'<span style="color:{look.colour}">{look.glyph}</span>&nbsp;{text}')
            self.keys.append(key)
        return ("&nbsp; " if short else "<br>").join(entries)

    def _on_link(self, number: str) -> None:
        self.chosen.emit(self.keys[int(number)].curves)


def _safe(text: str) -> str:
    short = text if len(text) <= _LONGEST_KEY else f"{text[: _LONGEST_KEY // 2]}…{text[-_LONGEST_KEY // 2 :]}"
    return escape(printable(short))
