"""The `.MODEL` statement of a compiled module, and the lines that load it."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from model_core.compiled.describing.survey import usual_instance
from model_core.compiled.native.messages import DRAIN
from model_core.compiled.reserved_names import RENAMED_SUFFIX, name_notices
from model_core.compiled.running.solution import CompiledSolver
from model_core.data.device import ROOM_CELSIUS, Polarity, checked, sign_of
from model_core.errors import InputError, Notice, printable, quoted
from model_core.modelling.abilities import Size
from model_core.modelling.card_reading import CardReader, Given, Reading, as_number
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, by_group
from model_core.modelling.simulators import Simulator
from model_core.modelling.views import CardView, ModelView
from model_core.units import ZERO_CELSIUS

# ngspice's commands would act on these in a file's name.
_UNSAFE_IN_PATH = re.compile(r"""["'`$;!<>|&{}\\\x00-\x1f]""")


class CompiledReader(CardReader):
    def __init__(self, solver: CompiledSolver) -> None:
        self._solver = solver
        self.kinds = (solver.module.name.lower(),)

    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        module = self._solver.module
        aliases = {alias.upper(): own for own, p in module.declared.items() for alias in p.aliases}
        given = {
            key if key in module.declared else aliases.get(key, key): value for key, value in given.items()
        }
        polarity, tnom = self._take_polarity(given), self._take_tnom(given)
        w, l = (
            as_number(key, given.pop(key)) if key in given else None
            for key in (module.wiring.width, module.wiring.length)
        )
        model = model.including(given)
        numbers = {key: self._number(key, value) for key, value in given.items() if key in model.names}
        values = {
            p.name: p.check(numbers[p.name]) if p.name in numbers else p.default for p in model.parameters
        }
        for key in given.keys() - numbers.keys():
            if key in module.declared and str(given[key]).strip('"') != module.declared[key].default:
                raise InputError(
                    f"{key} is a text, which fetfit can only leave at {module.declared[key].default}"
                )
        unknown = [key for key in given if key not in module.declared]
        size = (w, l, 1.0) if w and l else None
        notices = [*self._of_unknown(unknown), *self._of_stated_defaults(sign_of(polarity), values, numbers)]
        return Reading(polarity, numbers, tnom, {}, notices, example_size=size)

    def _number(self, name: str, value: float | str) -> float:
        number = as_number(name, value)
        return math.floor(number + 0.5) if self._solver.module.declared[name].kind == "integer" else number

    def _take_polarity(self, given: Given) -> Polarity:
        module = self._solver.module
        if not (name := module.wiring.polarity):
            return "p" if self._solver.table.survey.fixed_sign < 0 else "n"
        return "p" if as_number(name, given.pop(name, module.declared[name].default)) == -1 else "n"

    def _take_tnom(self, given: Given) -> float:
        wiring = self._solver.module.wiring
        if not (name := wiring.nominal_temperature):
            return ROOM_CELSIUS
        if name not in given and not -273 < float(self._solver.module.declared[name].default) < 1000:
            return ROOM_CELSIUS
        value = as_number(name, given.pop(name, self._solver.module.declared[name].default))
        return checked("temperature", value - ZERO_CELSIUS if wiring.nominal_is_kelvin else value)

    def _of_unknown(self, names: Sequence[str]) -> list[Notice]:
        if not names:
            return []
        listed = ", ".join(map(quoted, names[:10])) + (", ..." if len(names) > 10 else "")
        return [Notice("unknown-parameter", f"{self._solver.module.name} has no {listed}; left out")]

    def _of_stated_defaults(
        self, sign: int, values: Mapping[str, float], numbers: Mapping[str, float]
    ) -> list[Notice]:
        """fetfit leaves out a value that equals its default, and a module can tell the difference."""
        kept, module = self._solver.stated(values), self._solver.module
        dropped = [name for name in numbers if name not in kept]
        if not dropped:
            return []
        instance, gate = usual_instance(module, sign), sign * np.array([0.3, 1.0, 3.0])
        ours, theirs = (
            module.evaluate(g, instance, (gate, sign, -sign)).current(DRAIN) for g in (kept, numbers)
        )
        if np.allclose(ours, theirs, rtol=1e-7, atol=1e-16, equal_nan=True):
            return []
        message = (
            f"{module.name} tells a stated value from the same value as a default, and fetfit does not, "
            "so the currents differ from this card's; change the last digit of values that equal defaults"
        )
        return [Notice("given-default", message)]


class CompiledWriter(CardWriter):
    instance_letter = "N"
    oldest_ngspice = 44
    # ngspice's default. BSIM-BULK keeps leads of a milliohm, whose current rounds that coarsely.
    least_abstol = 1e-12

    def __init__(self, solver: CompiledSolver) -> None:
        self._solver, self._module = solver, solver.module

    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        module = self._module
        if simulator.title != "ngspice":
            raise InputError(
                f"the card of a Verilog-A model is written for ngspice, and not for {simulator.title}"
            )
        settings = module.card_settings(sign_of(card.polarity), card.tnom + ZERO_CELSIUS)
        settings |= {
            name: value for name, value in self._sizes(size).items() if not module.takes_on_instance(name)
        }
        return ModelText(
            module.name, [settings, *by_group(card, self._solver.stated(card.values))], states_tnom=False
        )

    def _sizes(self, size: Size) -> dict[str, float]:
        wiring = self._module.wiring
        return {name: value for name, value in zip((wiring.width, wiring.length), size, strict=True) if name}

    def loading_lines(self, card: CardView, simulator: Simulator) -> list[str]:
        path = self._module.library().as_posix()
        if _UNSAFE_IN_PATH.search(path):
            raise InputError(
                f"ngspice cannot load {quoted(path, 200)}; set FETFIT_CACHE to a folder with a plain name"
            )
        return [".control", f'pre_osdi "{path}"' if " " in path else f"pre_osdi {path}", ".endc"]

    def instance_nodes(self, nodes: Sequence[str], name: str) -> list[str]:
        wiring = self._module.wiring
        by_role = dict(zip(("drain", "gate", "source", "body"), nodes, strict=False))
        by_role["thermal"] = "0" if wiring.thermal_is_grounded else f"heat_{name}"
        ordered = [by_role[role] for role in wiring.roles]
        is_left_out = wiring.roles[-1] == "thermal" and not wiring.thermal_is_grounded
        return ordered[:-1] if is_left_out else ordered

    def instance_values(self, card: CardView, values: Mapping[str, float]) -> dict[str, float]:
        wiring = self._module.wiring
        own = {
            {"w": wiring.width, "l": wiring.length}.get(key, key).lower(): value
            for key, value in values.items()
        }
        return {
            key: value
            for key, value in own.items()
            if key == "m" or self._module.takes_on_instance(key.upper())
        }

    def remarks(self, card: CardView, simulator: Simulator) -> list[str]:
        module, wiring = self._module, self._module.wiring
        file = printable(PurePath(module.origin.path).name)
        elsewhere = f"the library that OpenVAF makes of {file}" if module.origin.kind == "source" else file
        remarks = [
            f"The pins are {', '.join(wiring.roles)}, in that order.",
            f"It takes ngspice {self.oldest_ngspice} or newer.",
            f"On another computer, let pre_osdi load {elsewhere}.",
        ]
        if module.origin.kind == "source" and module.name.endswith(RENAMED_SUFFIX):
            remarks.append(f"In that file the module must be named {module.name}.")
        remarks += [f"{notice.message}." for notice in name_notices(module.name)]
        if "thermal" in wiring.roles:
            state = (
                "at ground, as the module has no thermal resistance" if wiring.thermal_is_grounded else "open"
            )
            remarks.append(f"The fit had the thermal pin {state}.")
        if fixed := [name for name in self._sizes((1, 1)) if not module.takes_on_instance(name)]:
            remarks.append(
                f"The module takes {' and '.join(fixed)} from the card, so another size needs another card."
            )
        return remarks
