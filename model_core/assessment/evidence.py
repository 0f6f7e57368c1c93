"""All that measurements show of a card. It never asks how the card was made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from model_core.assessment.measures import DeviceErrors, measure_errors
from model_core.assessment.misses import (
    Aspect,
    Miss,
    measure_misses,
    miss_notices,
    other_miss_notices,
    prediction_notices,
)
from model_core.assessment.notices import ONE_FOR_EACH, RankedNotice, data_notices, folded_by_code, ranked
from model_core.assessment.sanity import sanity_notices
from model_core.assessment.scatter import Scatter, measure_scatter, scatter_notices
from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import Notice
from model_core.measurements import kind_of
from model_core.modelling.card import Card


@dataclass(frozen=True, eq=False)
class Evidence:
    """A card laid over measurements. Its errors and warnings are worked out when first asked for."""

    card: Card
    devices: tuple[Device, ...]
    # The measurements other than I-V curves, such as C-V curves and noise spectra.
    others: tuple[Sample, ...] = ()
    # What is already known, as from the fit. These join the warnings.
    notices: tuple[Notice, ...] = ()
    # The errors of devices that were predicted while their size was left out of the fit.
    cross_validated: tuple[DeviceErrors, ...] = ()

    @cached_property
    def errors(self) -> tuple[DeviceErrors, ...]:
        """One for each device."""
        return tuple(measure_errors(self.card, device) for device in self.devices)

    @cached_property
    def other_errors(self) -> tuple[float | None, ...]:
        """The RMS relative error on each of `others`; None where the card does not predict it."""
        return tuple(kind_of(sample).error(self.card, sample) for sample in self.others)

    @cached_property
    def judged_errors(self) -> tuple[float | None, ...]:
        """As `other_errors`, but in the measure that each kind holds against its `error_limit`."""
        return tuple(kind_of(sample).judged_error(self.card, sample) for sample in self.others)

    @property
    def tests_charges(self) -> bool:
        """Whether any measurement shows the charges that set a circuit's delays."""
        return any(kind_of(sample).tests_charges for sample in self.others)

    @cached_property
    def odd_devices(self) -> frozenset[int]:
        """The indices of the devices that an `odd-device` notice names as unlike the rest."""
        odd = {name for notice in self.notices if notice.code == "odd-device" for name in notice.device_names}
        return frozenset(index for index, device in enumerate(self.devices) if device.name in odd)

    @cached_property
    def scatter(self) -> Scatter | None:
        """The spread among devices of one size; None where no size repeats."""
        return measure_scatter(self.devices, self.odd_devices)

    @cached_property
    def own_errors(self) -> tuple[DeviceErrors, ...]:
        """As `errors`, but against the mean of its repeats for a device that has any."""
        known = dict(zip(self.devices, self.errors, strict=True))
        known |= {mean: measure_errors(self.card, mean) for mean in set(self._compared) - known.keys()}
        return tuple(known[device] for device in self._compared)

    @cached_property
    def misses(self) -> Mapping[Aspect, Miss]:
        """The card's own errors. A repeated device counts as the mean of its repeats; an odd one does not."""
        return measure_misses(self.card, self._compared, self.own_errors, self.odd_devices)

    @cached_property
    def warnings(self) -> tuple[RankedNotice, ...]:
        """`notices` and all that the measurements add to them, the most serious first."""
        notices = [
            *miss_notices(self.misses, self._compared),
            *prediction_notices(self.cross_validated, (self.scatter and self.scatter.on_sigma) or 0.0),
            *scatter_notices(self.scatter, self.devices, self.odd_devices),
            *data_notices(self.devices, self.card.model),
            *other_miss_notices(self.others, self.judged_errors),
            *folded_by_code(notice for sample in self.others for notice in sample.warnings),
            *sanity_notices(self.card, self.devices),
            *folded_by_code((n for n in self.notices if n.code in ONE_FOR_EACH), self.devices),
            *(notice for notice in self.notices if notice.code not in ONE_FOR_EACH),
        ]
        return ranked(notices, self.devices)

    @cached_property
    def _compared(self) -> tuple[Device, ...]:
        """The devices, each replaced by the mean of its repeats if it has any."""
        sizes = self.scatter.sizes if self.scatter else ()
        means = {index: size.mean for size in sizes for index in size.devices if size.mean}
        return tuple(means.get(index, device) for index, device in enumerate(self.devices))
