"""The report on A4 pages."""

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from extractor_app.widgets.plots.export import image_of, written
from model_core import FitResult
from model_core.files import PathLike, refuse_data_file, write_bytes
from model_core.report.page import report_html
from model_core.spice.check import NgspiceCheck
from model_core.spice.writing.comments import title

_DOTS_PER_INCH = 96
_MARGIN_MILLIMETRES = 15
_FOOT = 24
# Two side by side fill the width of the text.
_PICTURE_WIDTH = 330
_PICTURE_SCALE = 2


def write_pdf(result: FitResult, path: PathLike, check: NgspiceCheck | None = None) -> None:
    """The same content as the HTML report. It may run on any thread."""
    refuse_data_file(path, result.files)
    pictures: list[QImage] = []

    def picture(svg: str) -> str:
        pictures.append(image := image_of(svg, _PICTURE_SCALE))
        height = _PICTURE_WIDTH * image.height() // image.width()
        size = f'width="{_PICTURE_WIDTH}" height="{height}"'
        return f'<img src="plot{len(pictures)}" {size} style="vertical-align: top">'

    html = report_html(result, check, picture)

    def write(buffer: QBuffer) -> None:
        writer, document, font = QPdfWriter(buffer), QTextDocument(), QFont()
        writer.setResolution(_DOTS_PER_INCH)
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        writer.setPageMargins(QMarginsF(*[_MARGIN_MILLIMETRES] * 4), QPageLayout.Unit.Millimeter)
        writer.setTitle(title(result))
        font.setPointSizeF(7.5)
        document.setDefaultFont(font)
        document.setUseDesignMetrics(True)
        document.documentLayout().setPaintDevice(writer)
        document.setHtml(html)
        for number, image in enumerate(pictures, start=1):
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"plot{number}"), image)
        document.setPageSize(QSizeF(writer.width(), writer.height() - _FOOT))
        _print(document, writer, result.card.name)

    write_bytes(path, written(write))


def _print(document: QTextDocument, writer: QPdfWriter, name: str) -> None:
    width, height, count = document.pageSize().width(), document.pageSize().height(), document.pageCount()
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.setFont(document.defaultFont())
        for page in range(count):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, -page * height)
            document.drawContents(painter, QRectF(0, page * height, width, height))
            painter.restore()
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
            painter.drawText(QRectF(0, height, width, _FOOT), corner, f"{name}, page {page + 1} of {count}")
