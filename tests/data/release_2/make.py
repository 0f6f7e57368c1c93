"""How this folder was made. It runs on release c44ba08 only, in an empty folder; see README.md."""

# The imports are those of the release, which a later tree may sort differently.
# ruff: noqa: I001, RUF100

import contextlib
import io
import json
import os
import runpy
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from extractor_app.cli import main
from model_core import model_names, read_card, read_recipe
from model_core.batch.run import Batch, run_batch
from model_core.batch.tasks import Request, read_beside
from model_core.data.small_signal import Capacitance, Diode
from model_core.fitting.setup.recipe_file import _STEP_KEYS
from model_core.modelling import recipe
from model_core.modelling.predictions import predicted
from model_core.project.storage import read_project
from model_core.readers.options import checked_options, write_answers
from tests.support.cards import card_with, typical_card
from tests.support.families import with_noise, write_csv
from tests.support.lots import write_wafer
from tests.support.make_samples import SAMPLE_FOLDER
from tests.support.verilog_a import MODULES, card_of, module

SURFACE = runpy.run_path(str(Path(__file__).parents[2] / "support" / "surface.py"))
LABEL = "SIMULATED, not measured"
SIGN = {"n": 1, "p": -1}
BIASES = [(0.35, 1.5, 0), (0.9, 0.05, 0), (1.2, 1.6, -0.9), (1.8, 0.3, -1.8), (1.8, 1.8, 0), (0, -0.7, 0)]
FILM_BIASES = [(-3, 10, 0), (2.5, 10, 0), (8, 1, 0), (14, 20, 0), (20, 4, 0), (12, -2, 0)]
SIZES = [(10, 10), (10, 1), (10, 0.5), (10, 0.25), (10, 0.18), (2, 10), (0.4, 10), (2, 0.5), (0.4, 0.18)]
JUNCTIONS = "+ CJ=9e-4 MJ=0.4 PB=0.8 CJSW=1e-10 MJSW=0.25 JSS=2e-6 JSWS=4e-12 NJS=1.05 XTIS=3\n"
FILM = {
    "VTO": 2.0, "KP": 2e-7, "MUEXP": 0.7, "SS": 0.4, "VREF": 15.0, "ALPHASAT": 0.8, "LAMBDA": 0.004,
    "RCW": 4e6, "CSHARE": 0.6, "VCON": 1.5, "CEXP": 0.8, "GOFF": 2e-10,
}  # fmt: skip
# The keys that are new in this release, since the batch's fingerprint describes every key that is set.
BATCH_RECIPE = """fetfit_recipe = 1
pull = 0.0002

[[step]]
name = "Threshold"
parameters = ["VTO", "KP"]
region = ["linear"]
optimiser = "levenberg-marquardt"

[[step]]
name = "Polish"
parameters = ["VTO", "KP", "LAMBDA"]
targets = ["id", "log-id", "on-gm"]
decade_weight = 0.5
points_per_device = 100
thorough = true
discount_odd_devices = true
mend_faults = true
"""
# Between them they print every field of the JSON.
JSON_COMMANDS = [
    "inspect reading/folder --json",
    "fit reading/folder --model level3 --check --json",
    "fit reading/nmos.csv reading/pmos.csv --model level1 --json",
    "fit reading/sizes.csv --model level1 --leave-out --json",
    "fit batch/data --model level1 --json",
    "score projects/process.fetfit --json",
    "score reading/nmos.csv --card cards/both.lib --card-name nch --check --json",
    "compare reading/few.csv --json",
]
drawn = {}
rng = np.random.default_rng(2)


def run(command):
    """The standard output of `fetfit COMMAND`."""
    print(command, file=sys.stderr)
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(command.split())
        except SystemExit as stopped:
            assert not stopped.code, err.getvalue()
    return out.getvalue()


def family(card, w, l, celsius=27, top=1.8, steps=16):
    """Biases and noisy currents of transfer and output curves. W and L are in micrometres."""
    ramp, bodies = np.linspace(0, top, steps), (0,) if card.model.name == "tft" else (0, -top / 2)
    rows = [(g, d, b) for d in (top / 36, top) for b in bodies for g in ramp]
    rows += [(g, d, 0) for g in (0.6 * top, top) for d in ramp]
    biases = SIGN[card.polarity] * np.round(rows, 9).T + 0.0
    current = card.evaluate(*biases, w=w * 1e-6, l=l * 1e-6, temperature=celsius).id
    return biases, with_noise(current, rng, relative=0.003)


def sweep(card, name, w=10, l=1, celsius=27, stated=None, gain=1, **options):
    biases, current = family(card, w, l, celsius, **options)
    notes = [LABEL, f"W = {w} um", f"L = {l} um", f"Temperature = {stated or celsius} C"]
    write_csv(Path(name), biases, gain * current, notes)
    return name


def table(name, notes, heading, *columns):
    rows = (",".join(f"{cell:.6g}" for cell in row) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([*(f"# {note}" for note in (LABEL, *notes)), heading, *rows]) + "\n")
    return name


def gate_file(card, name, l):
    volts = np.linspace(-1.8, 1.8, 25)
    curve = Capacitance(source="", kind="gate", voltage=volts, farads=volts, w=10e-6, l=l * 1e-6, m=100)
    notes = ["Type = NMOS", "W = 10 um", f"L = {l} um", "M = 100"]
    return table(name, notes, "Vg (V),Cgg (F)", volts, predicted(card, curve))


def junction_files(card, folder, area, perimeter, temperatures=(27, 85)):
    extent = {"source": "", "area": area * 1e-12, "perimeter": perimeter * 1e-6}
    notes = ["Type = NMOS", f"Area = {area} um2", f"Perimeter = {perimeter} um"]
    volts = np.linspace(0, 1.8, 7)
    farads = predicted(card, Capacitance(kind="junction", voltage=volts, farads=volts, **extent))
    names = [table(f"{folder}/cj{area}.csv", notes, "V (V),Cj (F)", volts, farads)]
    volts = np.linspace(-0.2, 0.7, 19)
    for celsius in temperatures:
        amperes = predicted(card, Diode(voltage=volts, current=volts, temperature=celsius, **extent))
        hot = [*notes, f"Temperature = {celsius} C"]
        names.append(table(f"{folder}/diode{area}_{celsius}C.csv", hot, "V (V),Ij (A)", volts, amperes))
    return names


def draw(file, biases="n", sizes=("--w 6u --l 2u --m 3",), flags=""):
    """As the card stands, then hot at other sizes and with junctions."""
    junctions = "--ad 12p --as 8p --pd 16u --ps 12u --nrd 2 --nrs 3"
    for more in ("", *(f"--temp 100 --freq 50 {size} {junctions}" for size in sizes)):
        command = " ".join(f"eval biases/{biases}.csv --card {file} {flags} --op {more}".split())
        header, *rows = (line.split(",") for line in run(command).splitlines())
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        drawn[command] = {
            key: [
                cell if key == "region" else float(f"{float(cell):.9g}") if cell else None for cell in cells
            ]
            for key, cells in columns.items()
            if key not in ("vgs", "vds", "vbs")
        }


def currents(card):
    biases = SIGN[card.polarity] * np.array(BIASES).T
    return [float(f"{value:.9g}") for value in card.evaluate(*biases, w=10e-6, l=1e-6, temperature=60).id]


def contents(file):
    """What the window shows of a project, beside its current card."""
    project, view = read_project(file, build_models=True)
    results = [work.result for work in project.works]
    return {
        "view": view,
        "unused": sorted(project.unused),
        "devices": [
            [
                d.name,
                d.polarity,
                d.w,
                d.l,
                d.temperature,
                int(d.excluded.sum()),
                float(abs(d.points.id).sum()),
            ]
            for d in project.devices
        ],
        "works": [currents(result.card) for result in results],
        "values": [{name: p.value for name, p in result.parameters.items()} for result in results],
        "ties": [{n: p.reason for n, p in r.parameters.items() if p.status == "tied"} for r in results],
        "fixed": [[n for n, p in r.parameters.items() if p.status == "fixed"] for r in results],
        "steps": [
            [step.name for step in w.setup.recipe.steps] if w.setup.recipe else None for w in project.works
        ],
        "on_errors": [[errors.on_error for errors in result.errors] for result in results],
        "small_signal_errors": [list(result.small_signal_errors) for result in results],
        "history": [[past.label, *currents(past.result.card)] for past in project.history],
        "pinned": [[ghost.label, *currents(ghost.card)] for ghost in project.ghosts],
        "comparison": [currents(result.card) for result in project.comparison],
        "assessed": [
            {
                "warnings": sorted({notice.code for notice in result.warnings}),
                "odd_devices": sorted(result.odd_devices),
                "verdict": result.verdict.level,
                "cross_validated": {errors.name: errors.on_error for errors in result.cross_validated},
                "stderr": {n: p.stderr for n, p in result.parameters.items() if p.stderr is not None},
            }
            for result in results
        ],
    }


def dump(name, records):
    lines = (
        f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in records.items()
    )
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def drop_this_folder(path):
    """The release stores a Verilog-A model's whole path, of which only the part below this folder stays."""
    folder = f"{Path.cwd()}/".encode()
    if not zipfile.is_zipfile(path):
        path.write_bytes(path.read_bytes().replace(folder, b""))
        return
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(folder, b""))


def fitted(name, arguments, biases="n", **options):
    run(f"fit {arguments} --card cards/{name}.lib --save projects/{name}.fetfit")
    if biases:
        draw(f"cards/{name}.lib", biases, **options)
        draw(f"projects/{name}.fetfit", biases, **options)


def make_fits(nmos):
    sizes = ("--w 0.5u --l 0.2u", "--w 4u --l 0.7u --m 2")
    files = [sweep(nmos, f"sim/w{w}_l{l}.csv", w, l) for w, l in SIZES]
    hot = [sweep(nmos, f"sim/hot_w{w}_l{l}.csv", w, l, 125) for w, l in (SIZES[0], SIZES[4])]
    others = [gate_file(nmos, f"sim/cgg{l}.csv", l) for l in (10, 1)]
    others += junction_files(nmos, "sim", 10000, 400) + junction_files(nmos, "sim", 2000, 8000)
    fitted("process", " ".join([*files, *hot, *others]), sizes=sizes)
    odd = sweep(nmos, "sim/odd.csv", 10, 0.35, gain=3)
    fitted("odd_device", " ".join([*files, odd]) + " --model bsim3 --fix TOX=4n", sizes=sizes)

    fitted("both", "reading/nmos.csv reading/pmos.csv --model bsim4", None)
    for file in ("cards/both.lib", "projects/both.fetfit"):
        for polarity in SIGN:
            draw(file, polarity, flags=f"--card-name {polarity}ch")

    film = sweep(card_with("tft", "p", FILM), "sim/film.csv", 100, 20, top=20, steps=21)
    fitted("tft", f"{film} --model tft", "film_p", sizes=("--w 50u --l 10u --m 2",))
    cold = sweep(typical_card("level3"), "sim/cold.csv", celsius=-173, stated=-269, steps=37)
    fitted("cold", f"{cold} --model bsim3")

    shutil.copy(Path(__file__).parents[1] / "release_1" / "cards" / "bins.lib", "reading/foundry.lib")
    foundry = read_card("reading/foundry.lib")
    lot = [sweep(foundry, f"sim/lot{w}_{l}.csv", w, l, top=3, gain=1.15) for w, l in ((10, 5), (1, 0.5))]
    in_bins = ("--w 1u --l 0.5u", "--w 8u --l 0.7u --m 2", "--w 2u --l 4u")
    fitted("adjusted", f"{' '.join(lot)} --start reading/foundry.lib --adjust", sizes=in_bins)

    for name in ("heated.va", "softplus.vams"):
        shutil.copy(MODULES / name, "reading")
    heated = sweep(card_of(module("heated"), VTO=0.5, MU=0.04, N=1.4), "sim/heated.csv")
    fitted("verilog_a", f"{heated} --model reading/heated.va", None)
    for file in ("cards/verilog_a.lib", "projects/verilog_a.fetfit"):
        drop_this_folder(Path(file))
    draw("cards/verilog_a.lib", flags="--model reading/heated.va")
    draw("projects/verilog_a.fetfit", flags="--build-models")


def make_answers():
    card, gate = typical_card("level1"), np.linspace(0, 3, 13)
    for name, vds in (("a", 0.1), ("b", 3.0)):
        drain = 1e3 * card.evaluate(gate, vds, w=5e-6, l=2e-6).id
        path = Path(table(f"reading/bare_{name}.csv", [], "x,y", gate, drain))
        path.write_text(path.read_text() + "9,9\n" * 3)
    answers = {"columns": {"vgs": "x", "id": 2}, "units": {"id": "mA"}, "w": 5e-6, "l": 2e-6, "vbs": 0.0}
    answers |= {"lines": "2-15", "files": {"*_a.csv": {"vds": 0.1}, "*_b.csv": {"vds": 3.0, "lines": "2-12"}}}
    write_answers(answers, "reading/answers.json")
    files = "reading/bare_a.csv reading/bare_b.csv"
    Path("reading/answered.json").write_text(run(f"inspect {files} --answers reading/answers.json --json"))


def stopped_batch(out, request):
    done = []
    batch = Batch("batch/data", f"batch/{out}", request, workers=1)
    run_batch(batch, lambda row, _: done.append(row), lambda: len(done) >= 2)
    for path in sorted(Path(batch.out, "cards").iterdir()):
        draw(path)


def make_batches(nmos):
    write_wafer(Path("batch/data"), 5)
    stopped_batch("out", Request("level1", fix={"PHI": 0.7}))
    Path("batch/recipe.toml").write_text(BATCH_RECIPE)
    with contextlib.chdir("batch"):
        Path("beside").mkdir()
        beside = [gate_file(nmos, "beside/cgg.csv", 10), *junction_files(nmos, "beside", 10000, 400, [27])]
        curves = read_beside(beside, {"temperature": 27.0})
    reading, steps = checked_options(temperature=27.0), read_recipe("batch/recipe.toml")
    stopped_batch("out_beside", Request("level1", reading, recipe=steps, beside=curves))


def make_surface(nmos):
    Path("reading/folder").mkdir()
    point = typical_card("level3+sp").evaluate(*(biases := family(nmos, 10, 1, top=3)[0]), w=1e-5, l=1e-6)
    heading = "Vgs (V),Vds (V),Vbs (V),Id (A),Ig (A),Ib (A)"
    columns = *biases, point.id, 1e-13 * biases[0], point.ib
    table("reading/folder/iv.csv", ["W = 10 um", "L = 1 um"], heading, *columns)
    gate_file(nmos, "reading/folder/cgg.csv", 10)
    junction_files(nmos, "reading/folder", 10000, 400, [27])
    hertz = np.logspace(0, 4, 5)
    notes = ["W = 10 um", "L = 1 um", "Vgs = 2 V", "Vds = 3 V"]
    table("reading/folder/noise.csv", notes, "Frequency (Hz),Sid (A^2/Hz)", hertz, 1e-17 / hertz)
    Path("reading/folder/notes.txt").write_text(f"{LABEL}. This file holds no table.\n")
    parts = [(l, *family(typical_card("level1"), 10, l, top=3, steps=8)) for l in (1, 2, 5)]
    columns = np.hstack([[l + 0 * current, *biases, current] for l, biases, current in parts])
    table("reading/sizes.csv", ["W = 10 um"], "L (um),Vgs (V),Vds (V),Vbs (V),Id (A)", *columns)
    sweep(typical_card("level1"), "reading/few.csv", top=3, steps=6)

    words = ("DEVICE_SETS", "REGIONS", "TARGETS", "OPTIMISERS", "LOSSES")
    surface = {
        "python": SURFACE["python_surface"](),
        "commands": SURFACE["command_surface"](),
        "models": [name for name in model_names() if name != "va-heated"],
        "recipe_keys": list(_STEP_KEYS),
        "recipe_words": {
            key: list(getattr(recipe, name))
            for key, name in zip(("devices", "region", "targets", "optimiser", "loss"), words, strict=True)
        },
        "json": {each: sorted(SURFACE["json_fields"](json.loads(run(each)))) for each in JSON_COMMANDS},
    }
    Path("surface.json").write_text(json.dumps(surface, indent=1) + "\n")


def make():
    os.environ["FETFIT_CACHE"] = str(Path("sim/cache").absolute())
    for folder in ("biases", "cards", "projects", "sim", "reading"):
        Path(folder).mkdir()
    for polarity, sign in SIGN.items():
        table(f"biases/{polarity}.csv", [], "vgs,vds,vbs", *(sign * np.array(BIASES).T + 0.0))
    table("biases/film_p.csv", [], "vgs,vds,vbs", *(0.0 - np.array(FILM_BIASES).T))
    text = (SAMPLE_FOLDER / "simulated_process.lib").read_text()
    # Only size terms can follow these.
    terms = "+ LU0=-12 WVTH0=0.012 LVSAT=2000 BINUNIT=1\n"
    Path("sim/process.lib").write_text(text.replace(".MODEL sample_p", f"{JUNCTIONS}{terms}.MODEL sample_p"))
    nmos, pmos = (replace(read_card("sim/process.lib", f"sample_{p}"), name="dut") for p in SIGN)
    sweep(nmos, "reading/nmos.csv")
    sweep(pmos, "reading/pmos.csv")
    for model in ("level3", "bsim3", "bsim4"):
        Path(f"reading/{model}_recipe.toml").write_text(run(f"recipe {model}"))

    make_fits(nmos)
    make_answers()
    make_batches(nmos)
    make_surface(nmos)
    dump("curves.json", drawn)
    dump("projects.json", {path.name: contents(path) for path in sorted(Path("projects").iterdir())})
    shutil.rmtree("sim")
    for deck in Path("cards").glob("*.cir"):
        deck.unlink()


if __name__ == "__main__":
    make()
