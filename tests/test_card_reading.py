"""Vendors' and foundries' libraries, read as ngspice reads them. All cards here are made up."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest

import model_core as ff
from model_core.fitting.result import FitResult
from model_core.fitting.setup.starting import setup_from_card
from model_core.modelling.operating_point import operating_point
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from model_core.spice.reading import sources
from model_core.spice.reading.cards import parse_cards, read_cards
from model_core.spice.writing.cards import definition_lines
from tests.support.measured import SHARED, needs_shared
from tests.support.ngspice import OPTIONS, run_deck

CASES = Path(__file__).parent / "data" / "cases" / "cards"
BIASES = [(0.0, 20.0), (3.0, 0.1), (4.0, 1.0), (4.0, 12.0), (9.0, 2.0), (0.0, -0.6), (0.0, -1.2), (6.0, -0.5)]


def in_ngspice(text, instance, biases=BIASES, celsius=27):
    """`instance` is its line, with `{k}` for the number of the bias."""
    lines = [text, f"{OPTIONS} temp={celsius}"]
    for k, (vgs, vds) in enumerate(biases):
        lines += [f"vg{k} g{k} 0 {vgs}", f"vd{k} d{k} 0 {vds}", instance.replace("{k}", str(k))]
    prints = [f"print i(vd{k})" for k in range(len(biases))]
    output = run_deck([*lines, ".control", "set numdgt=12", "op", *prints, "quit", ".endc"])
    return -np.array(re.findall(r"^i\(vd\d+\) = (\S+)", output, re.M), dtype=float)


def only_card(text):
    (card,) = parse_cards(text)
    return card


def codes(card):
    return {notice.code for notice in card.warnings}


@pytest.fixture
def case(tmp_path, monkeypatch):
    def enter(name):
        monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))

    return enter


def evaluated(run):
    assert run.status == 0, run.err
    return pandas.read_csv(io.StringIO(run.out)).id[0]


@pytest.mark.parametrize(
    ("name", "size", "amperes"),
    [
        ("amp", (), 32.25),
        ("braces", (), 32.25),
        ("level7", ("--w", "10u", "--l", "1u"), 0.917e-3),
        ("sub", (), 0.25),
    ],
)
def test_vendors_cards_give_their_current(case, cli, name, size, amperes):
    case("vendor-cards-refused")
    assert evaluated(cli("eval", "bias.csv", "--card", f"{name}.lib", *size)) == pytest.approx(
        amperes, rel=1e-3
    )


def test_the_size_on_a_model_line_serves_eval_score_fit_and_the_export(case, cli):
    case("size-on-model")
    assert evaluated(cli("eval", "bias.csv", "--card", "part.lib")) == pytest.approx(0.2319, rel=1e-3)
    assert "on error 0.0" in cli("score", "iv.csv", "--card", "part.lib").out
    assert cli("fit", "iv.csv", "--model", "level3", "--start", "part.lib", "--card", "s.lib").status == 0
    assert cli("library", "part.lib", "--out", "again.lib").status == 0
    for file, name in (("s.lib", "nch"), ("again.lib", "part")):
        assert evaluated(cli("eval", "bias.csv", "--card", file)) == pytest.approx(0.2319, rel=5e-3)
        without_size = in_ngspice(Path(file).read_text(), f"m{{k}} d{{k}} g{{k}} 0 0 {name}", [(4, 5)])
        assert without_size == pytest.approx([0.2319], rel=5e-3)


@pytest.mark.parametrize(
    ("version", "offset", "differs"), [(3.1, -1e-8, True), (3.1, 0, False), (3.2, -1e-8, False)]
)
def test_a_size_offset_that_ngspice_ignores_in_bsim3_1_is_named(version, offset, differs):
    (card,) = parse_cards(f".model dut nmos level=49 version={version} tox=4n xw={offset}")
    assert any(n.code == "simulators-differ" and "XW" in n.message for n in card.warnings) == differs


def test_a_parameter_that_the_model_lacks_is_named_with_the_likely_one(case, cli):
    case("vto-on-bsim3")
    said = cli("library", "q.lib", "--dialect", "ltspice", "--out", "o.lib").err
    assert "BSIM3 has no VTO, so it has no effect; VTH0 is probably meant [unknown-parameter]" in said


@pytest.mark.parametrize(
    ("device", "head"),
    [("mos1", "nmos level=1"), ("mos2", "nmos level=2"), ("bsim3", "nmos level=8"), ("vdmos", "vdmos")],
)
def test_no_name_that_ngspice_knows_is_called_unknown(device, head):
    listing = run_deck([".control", f"devhelp {device}", "quit", ".endc"]).split("Instance Parameters")[0]
    names = set(re.findall(r"^\s*\d+\s+(\w+)\s+inout", listing, re.M)) - {"nmos", "pmos"}
    assert len(names) > 25
    for name in names:
        with np.errstate(all="ignore"):
            try:
                card = only_card(f".model a {head} {name}=1")
            except ff.InputError:
                continue
        assert "unknown-parameter" not in codes(card), name


@pytest.mark.parametrize(
    "expression",
    [
        "-2**2+5", "2^3^2/60", "log(10)/log10(1e3)", "pow(-2,2)/pwr(-2,3)", "int(-2.7)+floor(2.7)+ceil(0.2)",
        "a>b ? 0.5 : b>=2 && a!=0 ? 0.6 : 0.7", "min(a,b)*max(a,2m*100)", "twice(a)/sqr_of(b)", "2**-1",
        "ternary_fcn(a==1, 1.1, 2)", "1.5e3/1k+abs(-1u)*1e5", "exp(-a)+sqrt(b)/tanh(c)", "1meg/2e6",
    ],
)  # fmt: skip
def test_expressions_have_ngspice_s_values(expression):
    text = f""".param c = 'a + b'
.param a=1 b={{2*a}}
.func twice(x) {{2*x}}
.param sqr_of(x)='x*x'
.model q nmos level=1 vto={{{expression}}} kp='c*1e-5'"""
    expected = in_ngspice(text, "m{k} d{k} g{k} 0 0 q w=1u l=1u", [(5, 5)])
    assert only_card(text).evaluate(5, 5).id == pytest.approx(expected[0], rel=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".model q nmos vto={x}", "line 1: VTO: the parameter 'x' is not defined"),
        (".param x={y} y={x}\n.model q nmos vto=x", "line 2: VTO: .* is defined by itself"),
        (".model q nmos vto={1/0}", "has no finite value"),
        (".model q nmos vto={9**9**9**9}", "has no finite value"),
        (".model q nmos vto={__import__('os')}", "is not defined"),
        (".model q nmos vto={`ls`}", "is not an expression"),
        (".model q nmos vto={" + "(" * 3000 + "1" + ")" * 3000 + "}", "nested too deeply"),
        (".func f(x) {x>0 ? f(x-1)+f(x-1) : 1}\n.model q nmos vto={f(30)}", "limit of 10000 calls"),
        (".option scale=0\n.model q nmos w=1 l=1", "SCALE must be above 0"),
        (".model q nmos\n.model Q nmos", "'Q' is defined again, in line 2"),
        (".model q ako:p nmos\n.model r nmos vto={y}", "'y' is not defined"),
        (".subckt q d g s\nm1 d g s s gone\n.ends", "model, 'gone', is not defined"),
    ],
    ids=lambda value: value[:30],
)
def test_a_card_without_a_value_is_refused_with_the_cause(text, message):
    with pytest.raises(ff.InputError, match=message):
        parse_cards(text)


def test_text_stays_inert_and_units_after_a_number_mean_nothing():
    card = only_card('.model q VDMOS(Vto=1.2V Kp=20 mfg="A&B `x` .end" Qg=4nC Ron=22mOhm)')
    assert card.passed_through["MFG"] == "A_B_x_.end"
    card = only_card(".model q VDMOS(Vto=1.2V Kp=20 mfg=A&B Qg=4nC Ron=22mOhm)")
    assert card.passed_through == {"MFG": "A_B", "QG": 4e-9, "RON": 0.022}


def test_a_derived_model_takes_the_values_of_its_base():
    derived = parse_cards(".model a nmos level=3 vto=0.7 kp=1e-4\n.model b AKO:a NMOS (vto=0.9)")[1]
    assert (derived.model.name, derived.values["VTO"], derived.values["KP"]) == ("level3", 0.9, 1e-4)


@pytest.mark.parametrize(("kind", "sign"), [("", 1), ("pchan", -1)])
def test_vtotc_and_a_straight_line_in_the_temperature_have_the_sign_of_vto(kind, sign):
    line = f".model q vdmos {kind} vto={{{sign}*(3.4-0.005*(temper-25))}} kp=9 rd=0.11 tnom=25"
    expected = in_ngspice(line, "m{k} d{k} g{k} 0 q", [(4 * sign, 25 * sign)], celsius=150)
    for text in (line, f".model q vdmos {kind} vto={3.4 * sign} vtotc={-5 * sign}m kp=9 rd=0.11 tnom=25"):
        card = only_card(text)
        assert card.evaluate(4 * sign, 25 * sign, temperature=150).id == pytest.approx(expected[0], rel=1e-7)
        assert "parameter-ignored" not in codes(card)


def test_an_expression_that_fetfit_cannot_follow_says_so():
    (hot,) = only_card(".model q nmos kp={1e-4*exp(-temper/300)}").warnings
    assert "KP depends on the temperature" in hot.message
    text = ".subckt q d g s b w=1u l=1u\nm1 d g s b n w={w} l={l}\n.model n nmos vto={0.5+1e-8/l}\n.ends"
    assert "VTO depends on the size" in only_card(text).warnings[0].message


@pytest.fixture
def foundry(tmp_path):
    (tmp_path / "pdk" / "devices").mkdir(parents=True)
    (tmp_path / "pdk" / "devices" / "n core.inc").write_text(
        """.subckt nfet d g s b
.param w=1 l=1 nrd=0.5 wide=0
.if (wide == 0)
m1 d g s b core w={w} l={l} nrd={nrd} nrs=0
.else
m1 d g s b core w={2*w} l={l}
.endif
.model core nmos level=49 version=3.3.0 tox=8n vth0={0.6+dvth} k1=0.5 k2=0 rsh=200
.ends
"""
    )
    (tmp_path / "pdk" / "corners.lib").write_text(
        """.lib tt
.param dvth=0
.lib corners.lib devices
.endl
.lib ss
.param dvth=0.1
.lib corners.lib devices
.endl
.lib devices
.option scale=1u
.include "devices/n core.inc"
.endl
"""
    )
    return tmp_path / "pdk" / "corners.lib"


@pytest.mark.parametrize("section", ["tt", "ss"])
def test_a_foundry_s_sections_includes_scale_and_wrapper(foundry, section):
    card = ff.read_card(foundry, section=section.upper())
    assert card.values == ff.read_card(foundry, f"{section}:nfet").values
    expected = in_ngspice(
        f".lib {foundry} {section}", "x{k} d{k} g{k} 0 0 nfet w=7 l=0.5", [(2, 0.1), (2, 2)]
    )
    np.testing.assert_allclose(card.evaluate(2, [0.1, 2], w=7e-6, l=0.5e-6).id, expected, rtol=1e-6)
    assert card.size(None, None, None) == (1e-6, 1e-6, 1.0)


def test_several_sections_need_a_choice(foundry):
    with pytest.raises(ff.InputError, match="choose one of the models 'tt:nfet', 'ss:nfet'"):
        ff.read_card(foundry)
    with pytest.raises(ff.InputError, match="no section 'ff'; it has 'tt', 'ss'"):
        ff.read_card(foundry, section="ff")


def test_only_files_beside_or_below_the_library_are_opened(tmp_path, write):
    (tmp_path / "pdk").mkdir()
    outside = write(".param v=0.7", "outside.inc")
    (tmp_path / "pdk" / "link.inc").symlink_to(outside)
    for target in ("../outside.inc", outside, "link.inc"):
        library = write(f".include {target}\n.model q nmos vto={{v}}", "pdk/a.lib")
        with pytest.raises(ff.InputError, match=r"'v' is not defined; .* only files beside or below"):
            ff.read_card(library)
    assert "include-skipped" in codes(ff.read_card(write(".include gone.inc\n.model q nmos", "pdk/a.lib")))
    assert "include-skipped" in codes(only_card(f".include {outside}\n.model q nmos"))


def test_includes_have_limits(write, monkeypatch):
    with pytest.raises(ff.InputError, match="includes run in a circle"):
        ff.read_card(write(".include a.lib\n.model q nmos", "a.lib"))
    for level in range(9):
        write(f".include {level + 1}.inc\n" * 10, f"{level}.inc")
    write(".param x=1", "9.inc")
    monkeypatch.setattr(sources, "MOST_STATEMENTS", 2000)
    with pytest.raises(ff.InputError, match="limit of 2000 statements"):
        ff.read_card(write(".include 0.inc\n.model q nmos", "a.lib"))


def test_commands_in_a_library_are_passed_over(tmp_path, write, cli):
    library = write(
        f".control\nshell touch {tmp_path}/ran\n.model z nmos\n.endc\n.model q nmos vto=1", "a.lib"
    )
    assert cli("score", *ff.sample_files("table-e4.1"), "--card", library, "--check").status == 0
    assert not (tmp_path / "ran").exists()


@needs_shared
def test_the_sky130_library_as_it_is():
    card = ff.read_card(SHARED / "data" / "cards" / "sky130_nfet_01v8" / "nfet.lib")
    assert (card.name, len(card.bins), len(card.source.files)) == ("sky130_fd_pr__nfet_01v8", 180, 4)
    assert (card.layout["NRD"], card.bins[8][:4], card.warnings) == (0, (1.5e-7, 1.8e-7, 7e-6, 1e-4), ())


PARTS = {
    "body inside": """.subckt q 1 2 3
m1 9 7 8 8 core l=2u w=0.5
.model core nmos level=3 vto=2.5 kp=2e-5 tox=6e-8 nsub=2e16 theta=0.1 rs=0.01 cgso=1e-9 is=1e-30
rs 8 3 0.07
rd 9 10 0.2 tc=0.006,1e-5
rd2 10 1 0.05 warm
.model warm r tc1=0.002
rg 2 7 5.7
rds 3 1 4meg
cgs 7 8 300p
cgd 7 9 20p
d1 3 1 body area=2
.model body d is=1e-11 n=1.2 rs=0.03 eg=1.2 xti=4 cjo=400p m=0.4 tt=50n
.ends""",
    "body at the pin": """.model core nmos level=1 vto=2 kp=1.5 gamma=0.8 is=1e-30
.subckt q d g s params: r=0.1
m1 d g si s core m=2
rs si s {r}
d1 s d body
.model body d rs=0.1
.ends""",
    "a metre long, with inductors": """.subckt q 3 4 5
m1 30 20 50 50 core l=1 w=1
ld 3 30 4n
ls 50 51 7n
rs 51 5 0.5
rg 4 20 160
rl 30 50 50e6
.model core nmos vto=1.7 rs=3 rd=1 kp=0.15 cgso=26p
.ends""",
    "p vdmos": """.subckt q d g s
m1 di g s core
rd d di 0.3
c1 d s 10p
.model core vdmos pchan vto=-2.2 kp=3 rb=0.05
.ends""",
}


@pytest.mark.parametrize("celsius", [27, 125])
@pytest.mark.parametrize("part", PARTS)
def test_a_vendor_s_part_and_its_export_draw_what_ngspice_draws(part, celsius):
    card = next(card for card in parse_cards(PARTS[part]) if card.name == "q")
    biases = np.array(BIASES) * (1 if card.polarity == "n" else -1)
    ours = card.evaluate(*biases.T, temperature=celsius).id
    theirs = in_ngspice(PARTS[part], "x{k} d{k} g{k} 0 q", biases, celsius)
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-12)
    exported = "\n".join(definition_lines(card, (1e-6, 1e-6)))
    np.testing.assert_allclose(
        3 * ours, in_ngspice(exported, "x{k} d{k} g{k} 0 q m=3", biases, celsius), rtol=1e-5, atol=1e-12
    )
    np.testing.assert_allclose(
        only_card(exported).evaluate(*biases.T, temperature=celsius).id, ours, rtol=1e-7
    )


def test_a_vendor_s_part_is_scored_refitted_and_saved(tmp_path, write):
    card = only_card(PARTS["body inside"])
    vgs, vds = (grid.ravel() for grid in np.meshgrid([3.5, 4, 5, 7], np.linspace(0.2, 8, 14), indexing="ij"))
    other_lot = only_card(PARTS["body inside"].replace("vto=2.5", "vto=2.8").replace("kp=2e-5", "kp=1.7e-5"))
    table = pandas.DataFrame({"Vgs": vgs, "Vds": vds, "Id": other_lot.evaluate(vgs, vds).id})
    devices = ff.read_devices(write(table.to_csv(index=False)))
    assert FitResult(setup_from_card(card, devices), tuple(devices), {}).errors[0].on_error > 0.1
    result = ff.fit(devices, "auto", start_card=card)
    assert result.errors[0].on_error < 0.005
    assert result.card.values["VTO"] == pytest.approx(2.8, abs=0.03)
    assert "Dbody s d" in ff.card_text(result)
    write_project(project_of(result), tmp_path / "part.fetfit")
    assert read_project(tmp_path / "part.fetfit")[0].work.result.errors == result.errors


def test_a_vendor_s_part_has_the_capacitances_that_ngspice_finds():
    circuit = ["vg g 0 0 ac 1", "vd d 0 10", "x1 d g 0 q"]
    analysis = [".control", "ac lin 1 1k 1k", "print imag(i(vg)) imag(i(vd))", "quit", ".endc"]
    output = run_deck([PARTS["body inside"], *circuit, *analysis])
    ciss, crss = np.abs(np.array(re.findall(r"imag.* = (\S+)", output), dtype=float)) / (2e3 * np.pi)
    point = operating_point(only_card(PARTS["body inside"]), vgs=0, vds=10)
    assert (point["cgs"] + point["cgd"], point["cgd"]) == pytest.approx((ciss, crss), rel=1e-3, abs=0)


def test_any_other_subcircuit_says_what_it_holds_and_offers_its_models(write):
    text = PARTS["body inside"].replace(".ends", "e1 20 0 7 9 1\n.ends")
    with pytest.raises(
        ff.InputError, match=r"holds 5 resistors, 2 capacitors, 1 transistor, .* 'q/core' from it"
    ):
        ff.read_card(write(text, "a.lib"))
    picked = ff.read_card(write(text, "a.lib"), "core")
    assert (picked.values["VTO"], "inner-model" in codes(picked)) == (2.5, True)
    assert picked.size(None, None, None) == (0.5, 2e-6, 1.0)
    assert [card.values for card in read_cards(write(text, "a.lib"))] == [picked.values]


def test_a_bad_model_does_not_cost_a_library_its_good_ones():
    good, *_ = parse_cards(".model a nmos\n.model b nmos vto={x}\n.model c nmos\n.model c nmos")
    assert (good.name, [notice.code for notice in good.warnings]) == ("a", ["model-skipped"] * 2)


@pytest.mark.parametrize("flag", ["--card", "--plain-card", "--verilog-a", "--report", "--save"])
@pytest.mark.parametrize("victim", ["pdk.lib", "values.inc", "steps.toml", "answers.json"])
def test_no_output_replaces_an_input(case, cli, flag, victim):
    case("library-overwritten")
    Path("pdk.lib").write_text(".include values.inc\n" + Path("pdk.lib").read_text())
    Path("values.inc").write_text(".param x=1\n")
    Path("steps.toml").write_text(cli("recipe", "level1").out)
    Path("answers.json").write_text('{"fetfit_answers": 1}')
    before = Path(victim).read_bytes()
    inputs = ["--start", "pdk.lib", "--card-name", "a", "--recipe", "steps.toml", "--answers", "answers.json"]
    run = cli("fit", *ff.sample_files("table-e4.1"), "--model", "level1", *inputs, flag, f"./{victim}")
    assert (run.status, "one of the inputs" in run.err, Path(victim).read_bytes()) == (2, True, before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--card", "gone/a.lib"], "its folder does not exist"),
        (["--card", "a.lib", "--dialect", "hspice"], "has no VDMOS"),
        (["--card", "a.lib", "--report", "."], "it is a folder"),
    ],
)
def test_outputs_are_checked_before_the_fit(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("extractor_app.cli.fit.run_complete_fit", lambda *_: pytest.fail("it was fitted"))
    run = cli("fit", *ff.sample_files("table-e4.1"), "--model", "vdmos", *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_a_project_is_known_by_its_content(cli, tmp_path):
    project, table = tmp_path / "work.bak", tmp_path / "table.fetfit"
    table.write_bytes(ff.sample_files("table-e4.1")[0].read_bytes())
    assert cli("fit", table, "--model", "level1", "--save", project).status == 0
    assert cli("fit", project, "--save", project).status == 0
    assert len(read_project(project)[0].history) == 2
    assert cli("fit", table, "--model", "level1", "--save", table).status == 2
    assert cli("fit", table, "--model", "level1", "--start", project, "--save", project).status == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it takes a device that is always full")
@pytest.mark.parametrize("failure", ["No space left", "Broken pipe"])
def test_standard_output_that_fails_gives_one_message(failure):
    with Path("/dev/full").open("wb") as full:
        output = full if "space" in failure else subprocess.PIPE
        command = [sys.executable, "-m", "extractor_app", "recipe", "level1"]
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as process:
            if process.stdout:
                process.stdout.close()
            said = process.stderr.read()
    assert process.returncode == 2
    assert re.fullmatch(rf"fetfit: error: standard output cannot be written \({failure}.*\)\n", said)


def test_nmos_and_pmos_together_give_one_library(cli, tmp_path):
    files = [*ff.sample_files("pmos"), *ff.sample_files("nmos")]
    outputs = ["--card", tmp_path / "both.lib", "--save", tmp_path / "both.fetfit"]
    assert cli("fit", *files, "--model", "level1", "--name", "core", *outputs).status == 0
    cards = read_cards(tmp_path / "both.lib")
    assert [(card.name, card.polarity) for card in cards] == [("core_n", "n"), ("core_p", "p")]
    works = read_project(tmp_path / "both.fetfit")[0].works
    assert sorted(work.fit.card.values["VTO"] for work in works) == pytest.approx(
        [c.values["VTO"] for c in cards[::-1]]
    )
    assert "suits only one" in cli("fit", *files, "--model", "level1", "--fix", "VTO=0.7").err


def test_adjust_writes_a_library_that_takes_the_original_s_place(foundry, cli, write):
    vgs, vds = (grid.ravel() for grid in np.meshgrid(np.linspace(0.5, 3, 26), [0.1, 1.0, 3.0]))
    slow_lot = ff.read_card(foundry, section="ss").evaluate(vgs, vds, w=7e-6, l=1e-6).id
    data = [
        write(pandas.DataFrame({"Vgs": vgs, "Vds": vds, "Id": slow_lot}).to_csv(index=False)),
        "--w",
        "7u",
        "--l",
        "1u",
    ]
    start, out = ["--start", foundry, "--section", "tt", "--adjust"], foundry.with_name("lot.lib")
    assert "takes no --bins" in cli("fit", *data, *start, "--bins").err
    assert cli("fit", *data, *start, "--free", "VTH0", "--card", out).status == 0
    drawn = in_ngspice(f".lib {out} tt", "x{k} d{k} g{k} 0 0 nfet w=7 l=1", [(3, 3)])
    assert drawn == pytest.approx([slow_lot[-1]], rel=1e-3)
