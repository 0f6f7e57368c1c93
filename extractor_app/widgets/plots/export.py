"""Plots as files."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QByteArray, QMarginsF, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgRenderer

from model_core import InputError
from model_core.files import PathLike, refuse_data_file, write_bytes
from model_core.plots.drawing.svg import svg_text
from model_core.plots.drawing.table import csv_text
from model_core.plots.scene import Scene

FILTERS = {
    ".png": "PNG image (*.png)",
    ".svg": "SVG drawing (*.svg)",
    ".pdf": "PDF (*.pdf)",
    ".csv": "Curves as CSV (*.csv)",
}
_PNG_SCALE = 3


def export_plots(
    scenes: Sequence[Scene], columns: int, caption: str, path: PathLike, sources: Sequence[str]
) -> None:
    """The suffix picks the format. Pictures are on white, whatever the theme."""
    suffix = Path(path).suffix.lower()
    if suffix not in FILTERS:
        raise InputError(f"{path}: plots are written as {', '.join(FILTERS)}; end the name with one of them")
    refuse_data_file(path, sources)
    if suffix == ".csv":
        # The mark makes spreadsheets read the text as UTF-8.
        write_bytes(path, csv_text(scenes).encode("utf-8-sig"))
        return
    svg = svg_text(scenes, columns, caption)
    write_bytes(path, svg.encode() if suffix == ".svg" else _png(svg) if suffix == ".png" else _pdf(svg))


def image_of(svg: str, scale: float = _PNG_SCALE) -> QImage:
    renderer = QSvgRenderer(QByteArray(svg.encode()))
    image = QImage(renderer.defaultSize() * scale, QImage.Format.Format_RGB32)
    image.fill(0xFFFFFF)
    with QPainter(image) as painter:
        renderer.render(painter)
    return image


def written(write: Callable[[QBuffer], object]) -> bytes:
    """Qt writes to memory, so that the file can be replaced in one step."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    write(buffer)
    return bytes(buffer.data().data())


def _png(svg: str) -> bytes:
    return written(lambda buffer: image_of(svg).save(buffer, "PNG"))  # type: ignore[call-overload]


def _pdf(svg: str) -> bytes:
    renderer = QSvgRenderer(QByteArray(svg.encode()))

    def write(buffer: QBuffer) -> None:
        writer = QPdfWriter(buffer)
        size = QSizeF(renderer.defaultSize())
        writer.setPageSize(QPageSize(size, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch))
        writer.setPageMargins(QMarginsF())
        with QPainter(writer) as painter:
            renderer.render(painter)

    return written(write)
