"""`fetfit library`: several models as one .lib, with corners and a test deck."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from extractor_app.cli.files import check_outputs, files_of
from extractor_app.cli.options import expand_wildcards, text_option
from extractor_app.cli.output import print_warnings
from model_core import InputError
from model_core.data.device import channel_type
from model_core.errors import printable
from model_core.spice.writing.corners import CORNERS, stated_spread
from model_core.spice.writing.library import write_library
from model_core.spice.writing.monte_carlo import SIGMAS
from model_core.units import parse_number

_HIGHEST_SUPPLY = 100.0


def library_command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Cards, projects, or output folders of batch.")
    ],
    out: Annotated[str, text_option("--out", "OUT.lib", "The library; OUT_test.cir goes beside it.")],
    name: Annotated[list[str] | None, text_option("--name", "NAME", "Rename the models, in order.")] = None,
    vth_spread: Annotated[
        str | None, text_option("--vth-spread", "V", "Make corners with this threshold shift, such as 40m.")
    ] = None,
    gain_spread: Annotated[
        str | None,
        text_option("--gain-spread", "SHARE", "Make corners with this change of current, such as 8%."),
    ] = None,
    sigma: Annotated[
        str | None, text_option("--sigma", "K", "Where the corners of repeated devices lie; 3 by default.")
    ] = None,
    corner: Annotated[
        str | None, text_option("--corner", "NAME", f"Only one, without sections: {', '.join(CORNERS)}.")
    ] = None,
    supply: Annotated[str | None, text_option("--supply", "V", "The test deck's supply voltage.")] = None,
    dialect: Annotated[
        str, text_option("--dialect", "NAME", "ngspice, ltspice, hspice or xyce.")
    ] = "ngspice",
) -> None:
    """Write several models as one library, with a test deck."""
    from model_core.batch.members import gather_members

    sources = expand_wildcards(files)
    check_outputs([("--out", out)], (), sources)
    members, notices = gather_members(
        sources,
        name or (),
        SIGMAS if sigma is None else parse_number(sigma, "--sigma"),
        use_repeats=vth_spread is None and gain_spread is None,
    )
    if sigma is not None and not any(member.spread for member in members):
        raise InputError(
            "--sigma is for the output folder of a batch, or a project with repeats; "
            "for cards, give --vth-spread or --gain-spread"
        )
    if vth_spread is not None or gain_spread is not None:
        if all(member.spread for member in members):
            raise InputError(
                "these models have measured spreads; to state your own, give their cards instead"
            )
        stated = stated_spread(parse_number(vth_spread or "0", "--vth-spread"), _share(gain_spread or "0"))
        members = [replace(member, spread=member.spread or stated) for member in members]
    if supply is not None:
        volts = parse_number(supply, "--supply")
        if not 0 < volts <= _HIGHEST_SUPPLY:
            raise InputError(f"--supply must be above 0 and at most {_HIGHEST_SUPPLY:g} V, not {volts:g}")
        members = [replace(member, supply=volts) for member in members]
    included = [file for member in members for file in files_of(member.card)]
    check_outputs(
        [("--out", out), ("its test deck", str(Path(out).with_name(f"{Path(out).stem}_test.cir")))],
        (),
        [*sources, *included],
    )
    written = write_library(members, out, dialect, corner and corner.lower())
    print_warnings(notices)
    for member in members:
        corners = f"; corners {member.spread.basis}" if member.spread else ""
        print(f"{member.card.name}: {channel_type(member.card.polarity)} {member.card.model.title}{corners}")
    for path in written:
        print(f"Wrote {printable(str(path))}")


def _share(text: str) -> float:
    return parse_number(text.removesuffix("%"), "--gain-spread") / (100 if text.endswith("%") else 1)
