"""The sample data that ships with fetfit."""

from pathlib import Path
from typing import NamedTuple

from model_core.errors import InputError, quoted


class Sample(NamedTuple):
    title: str
    files: tuple[str, ...]
    # The model to show it with.
    model: str


SAMPLES = {
    "nmos": Sample("Simulated NMOS", ("simulated_nmos_idvg.csv", "simulated_nmos_idvd.csv"), "level3"),
    "pmos": Sample("Simulated PMOS", ("simulated_pmos_idvg.csv", "simulated_pmos_idvd.csv"), "level3"),
    "sizes": Sample("Simulated NMOS in six sizes", ("simulated_sizes.csv",), "bsim3"),
    "process": Sample(
        "Simulated CMOS process",
        tuple(
            f"simulated_process/{kind}_{curves}.csv" for kind in ("nmos", "pmos") for curves in ("iv", "cv")
        ),
        "auto",
    ),
    "table-e4.1": Sample("Table E4.1 (five textbook points)", ("table_e4_1.csv",), "level1"),
}


def bundled_folder(package_file: str, name: str) -> Path:
    """A data folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(package_file).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def sample_files(name: str) -> list[Path]:
    """Return the paths of the sample `nmos`, `pmos`, `sizes`, `process` or `table-e4.1`.

    All but the last, a textbook's table, are simulated.

        devices = read_devices(sample_files("nmos"))
    """
    if name.lower() not in SAMPLES:
        raise InputError(f"unknown sample {quoted(name)}; choose from {', '.join(SAMPLES)}")
    return [bundled_folder(__file__, "sample_data") / file for file in SAMPLES[name.lower()].files]
