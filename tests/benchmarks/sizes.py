"""One BSIM3 card for each set of devices, as a table: `python -m tests.benchmarks.sizes`."""

from model_core import fit, read_devices
from model_core.fitting.refitting import left_out_errors
from model_core.fitting.strategies.bins import fit_bins
from tests.support.measured import MEASURED, oxide_of


def worst(result):
    return f"{100 * max(errors.on_error for errors in result.errors):.1f} %"


def main():
    print(
        "| Set | Sizes | One card | In bins | Each size left out (W/L in µm) | Four temperatures |\n"
        + "|---" * 6
        + "|"
    )
    for folder in sorted(MEASURED.glob("*_[np]mos_*")):
        devices = read_devices(path for path in folder.glob("*.mdm") if "_vth" not in path.name)
        room, fix = [device for device in devices if device.temperature == 27], {"TOX": oxide_of(folder.name)}
        result = fit(room, "bsim3", fix=fix)
        unseen = ", ".join(
            f"{e.name.split()[1]}: {100 * e.on_error:.1f} %" for e in left_out_errors(result.setup, room)
        )
        heated = [device for device in devices if device.size in {d.size for d in devices if d not in room}]
        heat = worst(fit(heated, "bsim3", fix=fix)) if heated else ""
        print(
            f"| `{folder.name}`",
            len(room),
            worst(result),
            worst(fit_bins(result)),
            unseen,
            f"{heat} |",
            sep=" | ",
            flush=True,
        )


if __name__ == "__main__":
    main()
