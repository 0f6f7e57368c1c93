"""All that is known of a module without running it, as JSON: for the cache, and for projects."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from model_core.compiled.describing.survey import Survey
from model_core.compiled.describing.wiring import PIN_ROLES, Wiring
from model_core.compiled.native.messages import Declarations, Declared


@dataclass(frozen=True)
class Description:
    """The names of the fields, here and below, are those of the project format."""

    declarations: Declarations
    wiring: Wiring
    survey: Survey

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> "Description":
        """Raises `ValueError`, `TypeError` or `LookupError` for anything else."""
        parameters = tuple(Declared(**_fields(each)) for each in data["declarations"]["parameters"])
        declarations = replace(Declarations(**_fields(data["declarations"])), parameters=parameters)
        description = cls(declarations, Wiring(**_fields(data["wiring"])), Survey(**_fields(data["survey"])))
        texts = [
            declarations.name,
            *(text for p in parameters for text in (p.name, p.meaning, p.unit, *p.aliases)),
        ]
        if not all(isinstance(text, str) for text in texts) or not set(description.wiring.roles) <= set(
            PIN_ROLES
        ):
            raise ValueError("the description of a compiled model is damaged")
        return description


def _fields(data: Any) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in dict(data).items()}
