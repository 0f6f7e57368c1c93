"""Writes a simulated device in each layout that instruments and people use."""

import io
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np


@dataclass
class Family:
    """Output curves: `id` has a row for each of `vgs`, and a column for each of `vds`."""

    vgs: np.ndarray
    vds: np.ndarray
    vbs: float
    id: np.ndarray

    @property
    def points(self):
        return [(g, d, self.id[k, n]) for k, g in enumerate(self.vgs) for n, d in enumerate(self.vds)]

    @property
    def curves(self):
        return [(g, list(zip(self.vds, row, strict=True))) for g, row in zip(self.vgs, self.id, strict=True)]


def random_family(rng):
    sign, scale = rng.choice([-1, 1]), 10 ** rng.uniform(-6, -1)
    vgs = np.round(rng.integers(6, 20) / 10 + rng.integers(2, 9) / 10 * np.arange(rng.integers(2, 6)), 6)
    vds = np.round(rng.choice([0.025, 0.1, 0.5]) * np.arange(rng.integers(7, 30)), 6)
    vgs, vds = vgs[:: rng.choice([-1, 1])], vds[:: rng.choice([-1, 1])]
    if rng.random() < 0.3:
        vds = np.concatenate([vds, vds[::-1]])
    current = scale * (vgs[:, None] - 0.4) ** 2 * np.tanh(vds) * (1 + 0.05 * vds)
    current = np.vectorize(lambda value: float(f"{value:.5e}"))(current)
    return Family(sign * vgs, sign * vds + 0.0, -sign * rng.integers(0, 3) / 2 + 0.0, sign * current + 0.0)


def long_table(f, n):
    return [["Vgs", "Vds", "Vbs", "Id"], *([n(g), n(d), n(f.vbs), n(i)] for g, d, i in f.points)]


def titled_table(f, n):
    head = [["Output curves of wafer 3"], [], [f"Vbs = {n(f.vbs)} V"], []]
    names = [["", "Drain current", "", "V_DS", "Gate voltage", "absId"], ["", "µA", "", "mV", "V", "A"]]
    rows = [["", n(i * 1e6), "", n(d * 1e3), n(g), n(abs(i))] for g, d, i in f.points]
    return [*head, *names, *rows[:3], [], *rows[3:], [], ["Mean", n(1.0), "", n(2.0), n(3.0), n(4.0)]]


def raised_source(f, n):
    return [
        ["VG", "VD", "VS", "VB", "ID"],
        *([n(g + 5), n(d + 5), n(5), n(f.vbs + 5), n(i)] for g, d, i in f.points),
    ]


def bias_in_headings(f, n):
    head = ["Vds [V]", *(f"Ids (Vgs = {n(g * 1e3)}mV) [mA]" for g in f.vgs)]
    rows = ([n(d), *(n(i * 1e3) for i in column)] for d, column in zip(f.vds, f.id.T, strict=True))
    return [head, *rows, [], [f"Vbs: {n(f.vbs)}"]]


def matrix(f, n):
    rows = ([n(d), *map(n, column)] for d, column in zip(f.vds, f.id.T, strict=True))
    return [[f"# Vbs = {n(f.vbs)}"], ["Vds\\Vgs", *map(n, f.vgs)], *rows]


def side_by_side(f, n):
    captions = [cell for g in f.vgs for cell in (f"Vgs={n(g)}V", "", "")]
    rows = (
        [cell for i in column for cell in (n(d), n(i), "")] for d, column in zip(f.vds, f.id.T, strict=True)
    )
    return [[f"Vbs = {n(f.vbs)}"], captions, ["Vds (V)", "Id (A)", ""] * len(f.vgs), *rows]


def stacked(f, n):
    lines = []
    for g, curve in f.curves:
        lines += [
            [f"Vgs = {n(g)} V"],
            [f"Vbs = {n(f.vbs)} V"],
            ["Vds", "Id"],
            *([n(d), n(i)] for d, i in curve),
            [],
        ]
    return lines


def first_row_only(f, n):
    rows = (
        [n(d), n(i), *[n(g), n(f.vbs)] * (k == 0)] for g, curve in f.curves for k, (d, i) in enumerate(curve)
    )
    return [["vds", "id", "vgs", "vbs"], *rows]


def status_letters(f, n):
    return [
        ["Vgs", "Vds", "Vbs", "Id"],
        *([n(g), n(d), n(f.vbs), f"NAI{i:+.5E}".replace(".", n(0.5).lstrip("+")[1])] for g, d, i in f.points),
    ]


def keithley_wide(f, n):
    head = [
        f"{name}({k + 1})"
        for k in range(len(f.vgs))
        for name in ("DrainI", "DrainV", "GateV", "BulkV", "IDLIN")
    ]
    rows = (
        [cell for g, i in zip(f.vgs, column, strict=True) for cell in (n(i), n(d), n(g), n(f.vbs), n(7.0))]
        for d, column in zip(f.vds, f.id.T, strict=True)
    )
    return [head, *rows]


def kickstart(f, n):
    tree = [
        ["Instrument\t2450"],
        ["..Source"],
        ["....Start\t0"],
        ["....Drain Voltage\t7"],
        [f"Vbs = {n(f.vbs)}"],
    ]
    kinds = (
        "DRAIN Time (s)",
        "DRAIN Voltage (V)",
        "DRAIN Current (A)",
        "GATE Voltage (V)",
        "GATE Current (A)",
    )
    head = ["Index", *(f"GATE = {n(g)}V{kind}" for g in f.vgs for kind in kinds)]
    rows = (
        [str(k), *(cell for g, i in zip(f.vgs, column, strict=True) for cell in map(n, (k, d, i, g, 1e-13)))]
        for k, (d, column) in enumerate(zip(f.vds, f.id.T, strict=True), 1)
    )
    summary = (
        [name, *[n(1.5) + "%" * (name == "CV")] * (len(head) - 1)]
        for name in ("Min", "Max", "Mean", "StdDev", "CV")
    )
    return [*tree, [""] * len(head), head, *rows, [], *summary]


def easyexpert_tagged(f, n):
    """The stepped gate and the fixed body have no column."""
    parameters = {
        "Channel.IName": ["ID", "IS", "IG", "IB"],
        "Channel.VName": ["VD", "VS", "VG", "VB"],
        "Channel.Mode": ["V", "COMMON", "V", "V"],
        "Channel.Func": ["VAR1", "CONST", "VAR2", "CONST"],
        "Measurement.Secondary.Start": [n(f.vgs[0])],
        "Measurement.Secondary.Step": [n(f.vgs[1] - f.vgs[0])],
        "Measurement.Bias.Source": [n(9.0), n(9.0), n(9.0), n(f.vbs)],
    }
    return [
        [],
        ["SetupTitle", "Output"],
        *(["TestParameter", key, *values] for key, values in parameters.items()),
        ["Dimension1", *[str(len(f.vds))] * 4],
        ["Dimension2", *[str(len(f.vgs))] * 4],
        ["DataName", "VD", "absId", "ID", "IG"],
        *(["DataValue", n(d), n(abs(i)), n(i), ""] for _, d, i in f.points),
    ]


def easyexpert_titled(f, n):
    return [
        ["Setup title", "Id-Vd"],
        ["Test date", "1/2/2020"],
        ["Name", "Vsubs", "VdStart", "Lg", "Wg"],
        ["Value", n(f.vbs), n(0.0), n(1.5e-6), n(4.65e-5)],
        ["Vdrain1", "IdrainPerWg", "Idrain1", "Vgate1"],
        *([n(d), n(i / 46.5), n(i), n(g)] for g, d, i in f.points),
    ]


def easyexpert_short(f, n):
    head = [
        ["I/V Sweep", "IdVd"],
        ["RecordTime", "01/02/2020 10:11:12"],
        ["Device ID", "a"],
        ["Count", "1"],
        ["Flag", ""],
        ["Remarks", ""],
    ]
    return [
        *head,
        ["vd", "vg", "id", "is", "vb"],
        *([n(d), n(g), n(i), n(-i), n(f.vbs)] for g, d, i in f.points),
    ]


def pymeasure(f, n):
    head = [["#Procedure: <IV>"], ["#Parameters:"], [f"#\tVBS: {n(f.vbs)} V"], ["#\tVG end: 5 V"], ["#Data:"]]
    return [
        *head,
        ["Vg (V)", "Vds (V)", "I (A)", "Plate T (degC)"],
        *([n(g), n(d), n(i), "nan"] for g, d, i in f.points),
    ]


def ltspice(f, n):
    lines = [["vds", "Id(M1)"]]
    for run, (g, curve) in enumerate(f.curves, 1):
        lines += [
            [f"Step Information: Vgs={g * 1e3:g}m Vbs={f.vbs:g}  (Run: {run}/9)"],
            *([n(d), n(i)] for d, i in curve),
        ]
    return lines


def mdm(f, n):
    lines = [
        ["BEGIN_HEADER"],
        [" ICCAP_INPUTS"],
        [f"  vb V B GROUND SMU4 0.1 CON {n(f.vbs)}"],
        ["END_HEADER"],
    ]
    for g, curve in f.curves:
        lines += [
            ["BEGIN_DB"],
            [f" ICCAP_VAR vg {n(g)}"],
            [" #vd id"],
            *([f" {n(d)}  {n(i)}"] for d, i in curve),
            ["END_DB"],
        ]
    return lines


TABLES = (
    long_table,
    titled_table,
    raised_source,
    bias_in_headings,
    matrix,
    side_by_side,
    stacked,
    first_row_only,
)
EXPORTS = (status_letters, keithley_wide, kickstart, easyexpert_tagged, easyexpert_titled, easyexpert_short)
LAYOUTS = {layout.__name__: layout for layout in (*TABLES, *EXPORTS, pymeasure, ltspice, mdm)}
_SPACED = (long_table, raised_source, matrix, stacked, first_row_only, status_letters, keithley_wide)


def saved(layout, family, rng):
    """The bytes of a file, in a spelling that `rng` picks."""
    separator = rng.choice([",", ", ", ";", "\t", *["  "] * (layout in _SPACED)])
    comma = separator[0] != "," and rng.random() < 0.5
    style, minus = rng.choice(["{:.9g}", "{:.8E}", "{:+.8e}"]), rng.choice(["-", "-", "\u2212"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * (minus == "-")])
    quote = layout is kickstart or (layout is not mdm and separator != "  " and rng.random() < 0.2)

    def number(value):
        text = style.format(value + 0.0).replace("-", minus)
        return text.replace(".", ",") if comma else text

    rows = layout(family, number)
    if separator != "  " and layout is not mdm and rng.random() < 0.3:
        rows = [[*row, *[""] * (max(map(len, rows)) + 1 - len(row))] for row in rows]
    end = rng.choice(["\n", "\r\n", "\r"])
    text = end.join(separator.join(f'"{cell}"' if quote else cell for cell in row) for row in rows) + end
    text = rng.choice([str, str.lower, lambda text: text.replace("µ", "u").upper()])(text)
    return text.encode(encoding)


def xlsx(sheets):
    import openpyxl

    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


def ods(sheets, repeat=1):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{float(value)!r}"/>'

    def table(name, rows):
        start = f'<table:table-row table:number-rows-repeated="{repeat}">'
        # A number in place of a row stands for so many empty ones.
        gap = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/></table:table-row>'
        body = "".join(
            gap.format(row)
            if isinstance(row, int)
            else f"{start}{''.join(map(cell, row or ['']))}</table:table-row>"
            for row in rows
        )
        return f'<table:table table:name="{name}">{body}</table:table>'

    stream, kind = io.BytesIO(), "application/vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    tables = "".join(table(name, rows) for name, rows in sheets.items())
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", kind)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{tables}</office:document-content>"
        )
    return stream.getvalue()
