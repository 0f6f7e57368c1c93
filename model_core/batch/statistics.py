"""What repeated devices show: spreads, correlations, outliers and maps, all read from summary.csv."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from model_core.analysis.figures import DEFINITIONS
from model_core.assessment.scatter import DESIGN_GAP, RepeatedSize, Scatter, scatter_of
from model_core.batch import outputs
from model_core.batch.discovery.positions import in_name
from model_core.batch.summary import FIGURE_PREFIX, FIXED_COLUMNS, OK, TEXTS, VERDICT, is_summary
from model_core.data.curve import Array
from model_core.data.device import ASSUMED_SIZE, channel_type
from model_core.errors import InputError, error_at
from model_core.models import get_model
from model_core.units import format_si

FEWEST_REPEATS = 3
FEWEST_FOR_OUTLIERS = 8
THRESHOLD, ON_CURRENT, PEAK_GM = (FIGURE_PREFIX + key for key in ("vth", "ion", "gm_max"))
# Fitted parameters trade off against each other and leakage is log-normal, so neither judges a device.
JUDGED = (THRESHOLD, ON_CURRENT, PEAK_GM, f"{FIGURE_PREFIX}ss")
_FALSE_ALARMS = 0.01
_MAD_TO_SIGMA, _MAD_EFFICIENCY = 1.4826, 0.37
_NO_SPREAD = 1e-7
# Logged conditions wander by less than this: a share of the voltage, and kelvin.
_BIAS_WANDER, _TEMPERATURE_WANDER = 0.02, 2.0


class Quantity(NamedTuple):
    column: str
    label: str
    unit: str


class Description(NamedTuple):
    """`mean` and `sigma` leave the outliers out."""

    quantity: Quantity
    devices: int
    median: float
    mean: float
    sigma: float
    lowest: float
    highest: float


class Outlier(NamedTuple):
    row: int
    device: str
    quantity: Quantity
    value: float
    sigmas: float


@dataclass(frozen=True, eq=False)
class Repeats:
    """Devices with status ok of one polarity, size and temperature, swept to the same voltages."""

    table: Any
    # Whether other devices of the same size, too different to be repeats of these, make a set of their own.
    is_part: bool = False

    def __len__(self) -> int:
        return len(self.table)

    @property
    def title(self) -> str:
        first = self.table.iloc[0]
        size = f"{first.w * 1e6:g}/{first.l * 1e6:g} µm" if first.w > 0 and first.l > 0 else "of unknown size"
        multiplier = f" x{first.m:g}" if first.m != 1 else ""
        conditions = f"{first.temperature:g} °C, Vgs to {first.vgs_max:.3g} V, Vds to {first.vds_max:.3g} V"
        if self.is_part:
            conditions += f", Ion near {format_si(abs(self.table[ON_CURRENT].median()), 'A', 2)}"
        return f"{channel_type(first.polarity)} {size}{multiplier}, {conditions}"

    @cached_property
    def model(self) -> str:
        """The commonest, since `auto` may choose another for some devices."""
        return str(self.table.model.mode().iloc[0])

    @cached_property
    def spread(self) -> RepeatedSize | None:
        """Of threshold and gain, without the outliers; None if too few devices give both."""
        table = self.regular.reindex(columns=[THRESHOLD, PEAK_GM]).dropna()
        if len(table) < FEWEST_REPEATS:
            return None
        first = self.table.iloc[0]
        area = first.m * (first.w * first.l if first.w > 0 and first.l > 0 else ASSUMED_SIZE**2)
        sigmas = table[THRESHOLD].std(), np.log(table[PEAK_GM]).std()
        return RepeatedSize(tuple(table.index), float(area), float(sigmas[0]), float(sigmas[1]))

    def values(self, column: str) -> Array:
        return np.asarray(self.table[column], dtype=float)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Those that vary: the figures of the data, the parameters, and the errors."""
        units = _parameter_units(self.model)
        figures = [Quantity(FIGURE_PREFIX + key, each.name, each.unit) for key, each in DEFINITIONS.items()]
        others = (name for name in self.table if name not in FIXED_COLUMNS)
        parameters = [Quantity(n, n, units.get(n, "")) for n in others if not n.startswith(FIGURE_PREFIX)]
        errors = [Quantity("on_error", "On error", ""), Quantity("log_error", "Log error", "decades")]
        return {q.column: q for q in (*figures, *parameters, *errors) if self._varies(q.column)}

    @cached_property
    def outliers(self) -> list[Outlier]:
        """Further from the median than chance would put any device of a normal lot, in 99 lots of 100."""
        found = []
        for quantity in (self.quantities[column] for column in JUDGED if column in self.quantities):
            values = self.values(quantity.column)
            count, offsets = np.isfinite(values).sum(), values - np.nanmedian(values)
            sigma = _MAD_TO_SIGMA * np.nanmedian(np.abs(offsets))
            if count < FEWEST_FOR_OUTLIERS or sigma <= _NO_SPREAD * np.nanmax(np.abs(values)):
                continue
            # Student's t, since a small lot gives only a rough sigma.
            limit = -stdtrit(_MAD_EFFICIENCY * count, _FALSE_ALARMS / (2 * count * len(JUDGED)))
            for row in np.flatnonzero(np.abs(offsets) > limit * sigma).tolist():
                found.append(
                    Outlier(row, self.table.device.iloc[row], quantity, values[row], offsets[row] / sigma)
                )
        return sorted(found, key=lambda outlier: -abs(outlier.sigmas))

    @cached_property
    def regular(self) -> Any:
        """The table without the outliers."""
        return self.table.drop(index=sorted({outlier.row for outlier in self.outliers}))

    @cached_property
    def descriptions(self) -> list[Description]:
        every, regular = self.table, self.regular
        return [
            Description(
                q,
                every[c].count(),
                every[c].median(),
                regular[c].mean(),
                regular[c].std(),
                every[c].min(),
                every[c].max(),
            )
            for c, q in self.quantities.items()
        ]

    @cached_property
    def correlations(self) -> Array:
        """Spearman's, between the `quantities`; NaN where it is not defined."""
        return np.asarray(self.regular[list(self.quantities)].corr("spearman", min_periods=FEWEST_REPEATS))

    def wafer_maps(self, column: str) -> dict[str, dict[tuple[int, int], float]]:
        """The median of each die. Unnamed wafers that repeat a position are told apart by folder."""
        placed = self.table.dropna(subset=["die_x", "die_y", column])
        wafers = placed.wafer.map(lambda wafer: wafer and f"wafer {wafer}")
        if placed.duplicated(["wafer", "die_x", "die_y"]).any():
            wafers = (placed.files.map(_folder_above_die) + " " + wafers).str.strip()
        maps: dict[str, dict[tuple[int, int], float]] = {}
        for (wafer, x, y), value in placed.groupby([wafers, "die_x", "die_y"])[column].median().items():
            maps.setdefault(wafer, {})[int(x), int(y)] = value
        return maps

    def _varies(self, column: str) -> bool:
        known = self.table[column].dropna() if column in self.table else ()
        return len(known) >= FEWEST_REPEATS and bool(np.ptp(known) > _NO_SPREAD * np.abs(known).max())


class Lot(NamedTuple):
    rows: int
    ok: int
    # The commonest first.
    repeats: list[Repeats]

    @property
    def scatters(self) -> dict[str, Scatter]:
        """The spread against area, for each polarity and temperature at which several areas repeat."""
        sizes: dict[str, list[RepeatedSize]] = {}
        for repeats in self.repeats:
            first = repeats.table.iloc[0]
            if repeats.spread and first.w > 0 and first.l > 0:
                title = f"{channel_type(first.polarity)} at {repeats.table.temperature.median():.0f} °C"
                sizes.setdefault(title, []).append(repeats.spread)
        found = {
            title: scatter_of(own) for title, own in sizes.items() if len({size.area for size in own}) > 1
        }
        return {title: scatter for title, scatter in found.items() if scatter}


def read_lot(out: Path) -> Lot:
    path = out / outputs.SUMMARY
    try:
        if not (path.is_file() and is_summary(path)):
            raise error_at(str(out), None, f"this folder holds no {outputs.SUMMARY} of a batch")
        # As text first, or a device called NA would be a missing number.
        table = pd.read_csv(path, encoding="utf-8-sig", dtype=str, keep_default_na=False)
        for name in table:
            cells = table[name]
            table[name] = (
                cells.str.removeprefix("'")
                if name in (*TEXTS, *VERDICT)
                else cells.mask(cells == "").astype(float)
            )
        good = table[table.status == OK]
        biases = (_clusters(np.log(good[name] + 1e-6), _BIAS_WANDER) for name in ("vgs_max", "vds_max"))
        keys = ["polarity", "w", "l", "m", _clusters(good.temperature, _TEMPERATURE_WANDER), *biases]
        groups = [group for _, group in good.groupby(keys, dropna=False) if len(group) >= FEWEST_REPEATS]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise error_at(
            str(path), None, f"it is not as the batch wrote it ({error}); run the batch again"
        ) from None
    sets = [
        Repeats(_with_one_model(design).reset_index(drop=True), is_part=len(design) < len(group))
        for group in groups
        for design in _designs(group)
    ]
    return Lot(len(table), len(good), sorted(sets, key=len, reverse=True))


def _designs(group: Any) -> list[Any]:
    """The group, or its two parts if a wide gap in Ion leaves too many on each side to be outliers."""
    if ON_CURRENT not in group:
        return [group]
    currents = group[ON_CURRENT].abs()
    ordered = np.sort(currents[currents > 0])
    fewest = max(FEWEST_REPEATS, len(group) // 4)
    for below in range(fewest, len(ordered) - fewest + 1):
        if ordered[below] > DESIGN_GAP * ordered[below - 1]:
            return [group[~(currents >= ordered[below])], group[currents >= ordered[below]]]
    return [group]


def _with_one_model(group: Any) -> Any:
    """Without the parameters of devices that got another model than most, since those do not compare."""
    parameters = [name for name in group if name not in FIXED_COLUMNS and not name.startswith(FIGURE_PREFIX)]
    group = group.copy()
    group.loc[group.model != group.model.mode().iloc[0], parameters] = np.nan
    return group


def _parameter_units(title: str) -> dict[str, str]:
    """Empty for a user's own model that this process has not loaded."""
    try:
        model = get_model(*title.split("+", 1))
    except InputError:
        return {}
    return {
        parameter.name: parameter.unit for parameter in (*model.small_signal_parameters, *model.parameters)
    }


def _clusters(values: Any, gap: float) -> Any:
    """A label for each value, shared by neighbours within `gap`. Rounding would part those at a boundary."""
    return (values.sort_values().diff() > gap).cumsum()


def _folder_above_die(files: str) -> str:
    return "/".join(part for part in files.split(" | ")[0].split("/")[:-1] if not in_name(part))
