"""`fetfit eval`: a card's current, conductances and operating point at the biases in a file."""

import sys
from typing import Annotated

import typer

from extractor_app.cli import options, user_models
from extractor_app.cli.files import card_from
from extractor_app.cli.options import text_option
from extractor_app.cli.output import print_warnings
from model_core import Notice
from model_core.data.device import ROOM_CELSIUS
from model_core.modelling.operating_point import operating_point
from model_core.reading import read_biases
from model_core.units import format_si, parse_number

Text = str | None
_PLAIN_COLUMNS = ("vgs", "vds", "vbs", "id", "gm", "gds", "gmb")


def eval_command(
    context: typer.Context,
    biases: Annotated[
        str, typer.Argument(metavar="BIAS.csv", help="A table with columns vgs (or id), vds and vbs.")
    ],
    card: Annotated[str, text_option("--card", "CARD", "The card, or a project.", options.MODEL)],
    card_name: options.CardName = None,
    section: options.Section = None,
    w: options.Width = None,
    l: options.Length = None,
    m: options.Multiplier = None,
    temp: options.Temperature = None,
    full: Annotated[
        bool, options.flag_option("--op", "Add the whole operating point.", options.OUTPUT)
    ] = False,
    frequency: Annotated[
        str, text_option("--freq", "HZ", "The frequency of the noise; 1k by default.", options.OUTPUT)
    ] = "1k",
    ad: Annotated[Text, text_option("--ad", "M2", "Area of the drain junction.", options.DEVICE)] = None,
    as_: Annotated[Text, text_option("--as", "M2", "Area of the source junction.", options.DEVICE)] = None,
    pd: Annotated[Text, text_option("--pd", "P", "Perimeter of the drain junction.", options.DEVICE)] = None,
    ps: Annotated[Text, text_option("--ps", "P", "Perimeter of the source junction.", options.DEVICE)] = None,
    nrd: Annotated[Text, text_option("--nrd", "N", "Squares of RSH in the drain.", options.DEVICE)] = None,
    nrs: Annotated[Text, text_option("--nrs", "N", "Squares of RSH in the source.", options.DEVICE)] = None,
    nf: Annotated[
        Text,
        text_option("--nf", "N", "Fingers, for a model that has them; W is their total.", options.DEVICE),
    ] = None,
    model: user_models.ModelFile = None,
    pins: user_models.Pins = None,
    module: user_models.Module = None,
    build_models: user_models.BuildModels = False,
) -> None:
    """Print id, gm, gds and gmb of a card as CSV."""
    import pandas  # Slow to import, and the window has no need to wait for it.

    given = options.data_options(context)
    user_models.open_models(context.params, [card])
    given_card = card_from(card, card_name, section)
    user_models.require_built(given_card.model)
    columns, notices = read_biases(biases)
    point = operating_point(
        given_card,
        vgs=columns.get("vgs"),
        id=columns.get("id"),
        vds=columns["vds"],
        vbs=columns["vbs"],
        frequency=parse_number(frequency, "--freq"),
        layout=_layout(ad=ad, pd=pd, ps=ps, nrd=nrd, nrs=nrs, nf=nf, **{"as": as_}),
        **given,
    )
    if (w is None or l is None) and given_card.model.sized:
        width, length, count = given_card.size(given.get("w"), given.get("l"), given.get("m"))
        message = f"using W = {format_si(width, 'm')}, L = {format_si(length, 'm')} and M = {count:g}"
        notices.append(Notice("size-assumed", f"{message}; give --w and --l for another size"))
    if temp is None and given_card.tnom != ROOM_CELSIUS:
        notices.append(
            Notice("temperature-assumed", f"using the card's TNOM, {given_card.tnom:g} °C; see --temp")
        )
    print_warnings(
        notice for notice in (*given_card.warnings, *notices) if full or notice.code != "small-signal-model"
    )
    names = dict.fromkeys(
        (*_PLAIN_COLUMNS, *(["ib"] if given_card.model.substrate else []), *(point if full else ()))
    )
    table = pandas.DataFrame({name: point[name] if name == "region" else point[name] + 0.0 for name in names})
    table.to_csv(sys.stdout, index=False, lineterminator="\n")


def _layout(**given: Text) -> dict[str, float]:
    """Only what is stated, since to some models an absent AD or NRD is not the same as its usual value."""
    return {name.upper(): parse_number(text, f"--{name}") for name, text in given.items() if text is not None}
