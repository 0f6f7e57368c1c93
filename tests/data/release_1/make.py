"""How this folder was made. It runs on release d51deb5 only, in an empty folder; see README.md."""

# The imports are those of the release, which today's tree cannot sort.
# ruff: noqa: I001

import contextlib
import io
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from extractor_app.cli import main
from model_core import fit, read_card, read_data, read_devices
from model_core.batch.run import Batch, run_batch
from model_core.batch.tasks import Request
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.models import MODELS, get_model
from model_core.models.predictions import predicted
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from model_core.readers.options import write_answers
from tests.support.cards import typical_card
from tests.support.families import write_csv
from tests.support.lots import write_wafer

LABEL = "SIMULATED, not measured"
SIGN = {"n": 1, "p": -1}
BIASES = [(0.55, 2, 0), (1.1, 0.1, 0), (1.6, 2.5, -1), (3, 0.4, -2), (3, 3, 0), (2.2, -0.3, -0.5)]
POWER_BIASES = [(1.7, 5, 0), (2.6, 0.1, 0), (3.5, 8, 0), (6, 0.5, 0), (6, 10, 0), (0, -0.7, 0)]
CHARGES = {"CJ": 8e-4, "MJ": 0.4, "CJSW": 2e-10, "CGSO": 3e-10, "CGDO": 3e-10, "KF": 2e-27, "AF": 1.2}
POWER_PART = (
    "vto=2.1 kp=0.6 rs=0.2 rd=1.1 lambda=0.01 ksubthres=0.12 tcvth=0.004 mu=-1.4 trd1=0.006 "
    "cgs=4e-11 cgdmax=6e-11 cgdmin=4e-12 a=0.5 cjo=5e-11 kf=1e-22 af=1.1"
)
VENDOR_CARDS = {
    "level3": ".model vendor nmos level=3 vto=0.72 uo=430 tox=1.2e-8 gamma=0.5 phi=0.8 theta=0.1 vmax=1.4e5\n"
    "+ nfs=3e11 ld=5e-8 xl=2e-8 delvto=0.01 rsh=12 js=1e-6 cj=7e-4 cgso=2e-10 cgdo=2e-10 kf=3e-27 cbd=2e-15",
    "bsim3": ".model vendor nmos level=8 version=3.3 tox=9e-9 vth0=0.62 k1=0.55 u0=410 lvth0=0.01 rsh=8\n"
    "+ capmod=3 noimod=2 noia=1e19 ef=0.95 xpart=0.5 nqsmod=0 elm=5 cgsl=1e-10 cjswg=3e-10 tcj=1e-3 js=1e-6",
    "vdmos": f".model vendor vdmos {POWER_PART}\n+ rg=3 bv=60 tt=2e-8 is=1e-12 rb=0.1 mfg=Nobody",
}
RECIPE = """fetfit_recipe = 1
pull = 0.0002

[[step]]
name = "Threshold"
parameters = ["VTO", "KP"]
region = ["linear", "zero-vbs"]
targets = ["id"]

[[step]]
name = "Body"
parameters = ["GAMMA", "PHI"]
vds = [0, 0.2]
enabled = false

[[step]]
name = "Polish"
parameters = ["VTO", "KP", "GAMMA", "LAMBDA"]
targets = ["id", "gm"]
loss = "huber"
loss_scale = 0.05
tolerance = 1e-8
"""
drawn = {}


def run(command):
    """The standard output of `fetfit COMMAND`, or None if it is refused."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(command.split())
        except SystemExit as stopped:
            if stopped.code:
                print("refused:", command, err.getvalue()[-200:], file=sys.__stderr__)
                return None
    return out.getvalue()


def sweep(card, name, w=10e-6, l=1e-6, celsius=27):
    power = card.model.three_terminal
    top, ramp = (6 if power else 3), np.linspace(0, 1, 16)
    rows = [(g, d, b) for d in (0.1, top) for b in ((0,) if power else (0, -2)) for g in top * ramp]
    rows += [(g, d, 0) for g in (0.6 * top, top) for d in top * ramp]
    biases = SIGN[card.polarity] * np.round(rows, 9).T
    point = card.evaluate(*biases, w=w, l=l, temperature=celsius)
    size = [] if power else [f"W = {w * 1e6:g} um", f"L = {l * 1e6:g} um"]
    path = write_csv(Path(name), biases, point.id, [LABEL, *size, f"Temperature = {celsius} C"])
    if card.model.substrate:
        lines = path.read_text().splitlines()
        lines[-len(rows) - 1] += ",Ib (A)"
        lines[-len(rows) :] = [
            f"{row},{ib:.6e}" for row, ib in zip(lines[-len(rows) :], point.ib, strict=True)
        ]
        path.write_text("\n".join(lines) + "\n")
    return name


def table(name, notes, heading, *columns):
    rows = (",".join(f"{cell:.6g}" for cell in row) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([*(f"# {note}" for note in (LABEL, *notes)), heading, *rows]) + "\n")
    return name


def small_signal_files(card, stem):
    sign, size = SIGN[card.polarity], {"w": 10e-6, "l": 1e-6}

    def farads(kind, volts, **more):
        return predicted(card, Capacitance(source="", kind=kind, voltage=volts, farads=volts * 0 + 1, **more))

    hertz, names = np.logspace(0, 5, 6), []
    for vgs in (2.6, 3.0):
        bias = {"vgs": sign * vgs, "vds": sign * 3.0}
        spectrum = Spectrum(source="", frequency=hertz, density=hertz, input_referred=False, **bias, **size)
        notes = [f"Vgs = {bias['vgs']} V", f"Vds = {bias['vds']} V"]
        heading = "Frequency (Hz),Sid (A^2/Hz)"
        names.append(
            table(f"{stem}_noise{vgs * 10:.0f}.csv", notes, heading, hertz, predicted(card, spectrum))
        )
    if card.model.three_terminal:
        volts = np.linspace(0, 30, 11)
        curves = (farads(kind, volts) for kind in ("ciss", "coss", "crss"))
        names.append(table(f"{stem}_cv.csv", [], "Vds (V),Ciss (F),Coss (F),Crss (F)", sign * volts, *curves))
        return " ".join(names)
    volts = np.linspace(-3, 3, 21)
    gate = farads("gate-channel", volts, w=100e-6, l=10e-6)
    names.append(table(f"{stem}_cgc.csv", ["W = 100 um", "L = 10 um"], "Vgs (V),Cgc (F)", volts, gate))
    for area, perimeter in ((1000, 130), (200, 2000)):
        volts = np.linspace(0, 3, 7)
        junction = farads("junction", volts, area=area * 1e-12, perimeter=perimeter * 1e-6)
        notes = [f"Area = {area} um2", f"Perimeter = {perimeter} um"]
        names.append(table(f"{stem}_cj{area}.csv", notes, "V (V),Cj (F)", volts, junction))
    return " ".join(names)


def draw(file, polarity="n", power=False, sizes=("--w 6u --l 2u --m 3",), name=""):
    """As the card stands, then hot at other sizes and with junctions."""
    biases = f"biases/{'power_' if power else ''}{polarity}.csv"
    junctions = "--ad 12p --as 8p --pd 16u --ps 12u --nrd 2 --nrs 3"
    others = ["--m 2"] if power else [f"{size} {junctions}" for size in sizes]
    for flags in ("", *(f"--temp 100 --freq 50 {each}" for each in others)):
        command = " ".join(
            f"eval {biases} --card {file} {name and '--card-name ' + name} --op {flags}".split()
        )
        if (text := run(command)) is None:
            return False
        header, *rows = (line.split(",") for line in text.splitlines())
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        drawn[command] = {
            key: [
                cell if key == "region" else float(f"{float(cell):.9g}") if cell else None for cell in cells
            ]
            for key, cells in columns.items()
            if key not in ("vgs", "vds", "vbs")
        }
    return True


def currents(card):
    biases = SIGN[card.polarity] * np.array(POWER_BIASES if card.model.three_terminal else BIASES).T
    return [float(f"{value:.9g}") for value in card.evaluate(*biases, w=10e-6, l=1e-6, temperature=60).id]


def contents(file):
    """What the window shows of a project, beside its current card."""
    project, view = read_project(file)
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
    }


def dump(name, records):
    lines = (
        f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in records.items()
    )
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def make():
    for folder in ("biases", "cards", "projects", "sim", "reading"):
        Path(folder).mkdir()
    files = {}
    for polarity, sign in SIGN.items():
        table(f"biases/{polarity}.csv", [], "vgs,vds,vbs", *(sign * np.array(BIASES).T + 0.0))
        table(f"biases/power_{polarity}.csv", [], "vgs,vds,vbs", *(sign * np.array(POWER_BIASES).T + 0.0))
        card = replace(typical_card("level3", polarity), carried=CHARGES)
        iv = sweep(card, f"sim/{polarity}mos.csv")
        files[polarity] = f"{iv} {small_signal_files(card, f'sim/{polarity}mos')}"
        part = POWER_PART if sign > 0 else "pchan " + POWER_PART.replace("vto=", "vto=-")
        Path("sim/part.lib").write_text(f".model part vdmos {part}\n")
        card = read_card("sim/part.lib")
        hot = " ".join(sweep(card, f"sim/{polarity}power_{t}C.csv", celsius=t) for t in (25, 75, 125))
        files["power", polarity] = f"{hot} {small_signal_files(card, f'sim/{polarity}power')}"

    for model in MODELS:
        power = model == "vdmos"
        for polarity in SIGN:
            data, stem = files[("power", polarity) if power else polarity], f"{model}_{polarity}"
            assert run(f"fit {data} --model {model} --card cards/{stem}.lib --save sim/{stem}.fetfit")
            assert draw(f"cards/{stem}.lib", polarity, power)
            if polarity == "n" and model in ("level1", "level3", "bsim3", "vdmos"):
                for dialect in ("ltspice", "hspice", "xyce"):
                    card = f"cards/{stem}_{dialect}.lib"
                    if not (
                        run(f"fit {data} --model {model} --card {card} --dialect {dialect}")
                        and draw(card, "n", power)
                    ):
                        Path(card).unlink(missing_ok=True)
    shutil.copy("sim/level3_p.fetfit", "projects/cv_and_noise_level3.fetfit")
    shutil.copy("sim/bsim3_n.fetfit", "projects/cv_and_noise_bsim3.fetfit")
    shutil.copy("sim/velsat_n.fetfit", "projects/cv_and_noise_velsat.fetfit")
    shutil.copy("sim/vdmos_n.fetfit", "projects/vdmos_temperatures_n.fetfit")
    shutil.copy("sim/vdmos_p.fetfit", "projects/vdmos_temperatures_p.fetfit")

    both = "--card cards/{0}.lib --save projects/{0}.fetfit".format
    body = sweep(typical_card("level3+sp"), "sim/body.csv")
    for model, flags in (("level3", "--substrate sp"), ("velsat", "--substrate vdsat"), ("bsim3", "")):
        assert run(f"fit {body} --model {model} {flags} {both(f'substrate_{model}')}")
        assert draw(f"cards/substrate_{model}.lib")

    card = typical_card("level3", LD=6e-8, WD=1e-7, DELTA=0.8, ETA=0.05)
    sizes = [(w, l) for w in (1, 3, 10) for l in (0.5, 1, 5)]
    several = " ".join(sweep(card, f"sim/w{w}_l{l}.csv", w * 1e-6, l * 1e-6) for w, l in sizes)
    in_bins = ("--w 1u --l 0.5u", "--w 8u --l 0.7u --m 2", "--w 2u --l 4u")
    assert run(f"fit {several} --model bsim3 --fix TOX=12n --bins {both('bins')}")
    assert draw("cards/bins.lib", sizes=in_bins)

    Path("reading/recipe.toml").write_text(RECIPE)
    shutil.copy("sim/nmos.csv", "reading/nmos.csv")
    asked = "--fix PHI=0.75 --bound VTO=0.3:1.5 --free RS --tie RD=2*RS+1"
    assert run(f"fit sim/nmos.csv --model level1 {asked} --save projects/ties.fetfit")
    assert run("fit sim/nmos.csv --model level1 --recipe reading/recipe.toml --save projects/recipe.fetfit")
    Path("reading/bsim3_recipe.toml").write_text(run("recipe bsim3"))

    for model, text in VENDOR_CARDS.items():
        power = model == "vdmos"
        Path("sim/vendor.lib").write_text(text + "\n")
        data = "sim/npower_25C.csv" if power else "sim/nmos.csv"
        assert run(f"fit {data} --model {model} --start sim/vendor.lib {both(f'imported_{model}')}")
        assert draw(f"cards/imported_{model}.lib", "n", power)

    nmos, pmos = read_devices("sim/nmos.csv") + read_devices("sim/pmos.csv")
    nmos = nmos.with_excluded([20, 21])
    fits = [fit(nmos, model) for model in ("level1", "level2", "bulk-charge")]
    project = project_of(fits[0]).with_fit(fits[1], "second try").with_comparison(fits, "nch")
    project = project.with_ghost("fitted", fits[2].card).with_ghost("bins", read_card("cards/bins.lib"))
    project = project.with_ghost("imported", read_card("cards/imported_level3.lib"))
    project = replace(project, devices=(nmos, pmos, replace(nmos, temperature=85.0)), unused=frozenset([2]))
    project = project.with_fit(fit([pmos, *read_data("sim/pmos_cgc.csv")], "level3")).with_polarity("n")
    project = project.with_model(get_model("taylor")).with_model(get_model("level2"))
    project = project.with_setup(project.work.setup.with_extra("KF", 5e-27).with_value("VTO", 0.66))
    write_project(project, "projects/history_and_pinned.fetfit", {"page": "history"})

    projects = {}
    for path in sorted(Path("projects").iterdir()):
        project, _ = read_project(path)
        power = project.model.three_terminal
        assert draw(path, project.polarity, power, **({"sizes": in_bins} if path.stem == "bins" else {}))
        projects[path.name] = contents(path)
    assert draw("projects/history_and_pinned.fetfit", "p", name="pch")

    spreads = "--vth-spread 40m --gain-spread 8%"
    assert run(f"library cards/bsim3_n.lib cards/velsat_p.lib {spreads} --out cards/corners.lib")
    for section in ("typical", "slow", "fast_slow"):
        for polarity in SIGN:
            assert draw("cards/corners.lib", polarity, name=f"{section}:{polarity}ch")

    gate = np.tile(np.linspace(0, 3, 7), 2)
    drain = 1e3 * typical_card("level1").evaluate(gate, np.repeat([0.1, 3], 7), -1, w=5e-6, l=2e-6).id
    table("reading/bare.csv", [], "a,b,c", np.arange(14), gate, -drain)
    answers = {"columns": {"vgs": "b", "id": 3}, "units": {"id": "mA"}, "negate": ["id"], "vbs": -1.0}
    answers |= {"steps": {"vds": [0.1, 3.0]}, "w": 5e-6, "l": 2e-6, "temperature": 50.0, "floor": 1e-10}
    write_answers(answers | {"polarity": "n", "keep": ["compliance"]}, "reading/answers.json")
    Path("reading/answered.json").write_text(
        run("inspect reading/bare.csv --answers reading/answers.json --json")
    )

    write_wafer(Path("batch/data"), 6)
    done = []
    request = Request("level1", fix={"PHI": 0.7})
    run_batch(
        Batch("batch/data", "batch/out", request, workers=1),
        lambda row, _: done.append(row),
        lambda: len(done) >= 4,
    )
    for path in sorted(Path("batch/out/cards").iterdir()):
        assert draw(path)
    assert run("library batch/out --out cards/batch_corners.lib")
    for section in ("typical", "slow"):
        assert draw("cards/batch_corners.lib", name=f"{section}:nch")

    dump("curves.json", drawn)
    dump("projects.json", projects)
    shutil.rmtree("sim")
    for deck in Path("cards").glob("*.cir"):
        deck.unlink()


if __name__ == "__main__":
    make()
