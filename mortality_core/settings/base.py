"""The base of every group of settings: validation, with errors in plain words."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from mortality_core._util.errors import MortalityError, unknown

# One name, or several.
Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]
_PLAINER = {
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, such as 0.25",
}


class Options(BaseModel):
    """Immutable, with no unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, values: Any) -> Self:
        """Validated from a mapping, with one plain sentence for each fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults: dict[str, str] = {}
            for fault in error.errors():
                place = ".".join(p for p in fault["loc"] if isinstance(p, str) and re.fullmatch(r"\w+", p))
                faults.setdefault(place, _sentence(place, fault, cls))
            raise MortalityError(" ".join(faults.values())) from None

    def but(self, **changes: Any) -> Self:
        return self.of({**dict(self), **changes})


def sorted_among(keywords: Mapping[str, Any], *kinds: type[Options]) -> list[Any]:
    """One of each kind, from the keywords that are its settings."""
    known = [name for kind in kinds for name in kind.model_fields]
    if strange := [key for key in keywords if key not in known]:
        raise MortalityError(unknown("setting", strange[0], known))
    return [kind.of({name: value for name, value in keywords.items() if name in kind.model_fields}) for kind in kinds]


def _sentence(place: str, fault: Any, owner: type[Options]) -> str:
    if fault["type"] == "extra_forbidden":
        return f"Unknown setting '{place}'." if "." in place else unknown("setting", place, owner.model_fields)
    if fault["type"] in _PLAINER:
        return f"{place}: give {_PLAINER[fault['type']]}; got {str(fault['input'])[:60]!r}."
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    return f"{place or 'The settings'}: {fault['msg'].lower()}; got {str(fault['input'])[:60]!r}."
