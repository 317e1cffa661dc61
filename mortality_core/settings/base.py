"""The base of every group of settings: validation, with errors in plain words."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from mortality_core._util.errors import MortalityError, message_of, unknown
from mortality_core._util.messages import joined, setting_name

# One name, or several.
Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]
_PLAINER = {
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, such as 0.25",
}


class Options(BaseModel):
    """A group of settings, which cannot be changed and takes no unknown field."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, values: Any) -> Self:
        """Return the settings in a mapping, or raise an error with one plain sentence for each fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults: dict[str, str] = {}
            for fault in error.errors():
                place = ".".join(key for key in fault["loc"] if isinstance(key, str) and re.fullmatch(r"\w+", key))
                faults.setdefault(place, _sentence(place, fault, cls))
            raise MortalityError(joined(" ", faults.values())) from None

    def but(self, **changes: Any) -> Self:
        return self.of({**dict(self), **changes})


def sorted_among(keywords: Mapping[str, Any], *kinds: type[Options]) -> list[Any]:
    """Return one group of each kind, made from the keywords that are its settings."""
    known = [name for kind in kinds for name in kind.model_fields]
    strange = [key for key in keywords if key not in known]
    if strange:
        raise MortalityError(unknown("setting", strange[0], known))
    return [kind.of({name: value for name, value in keywords.items() if name in kind.model_fields}) for kind in kinds]


def _sentence(place: str, fault: Any, owner: type[Options]) -> str:
    if fault["type"] == "extra_forbidden":
        return f"Unknown setting '{place}'." if "." in place else unknown("setting", place, owner.model_fields)
    subject = setting_name(place) if place else "The settings"
    if fault["type"] in _PLAINER:
        return subject + f": give {_PLAINER[fault['type']]}; got {str(fault['input'])[:60]!r}."
    if fault["type"] == "value_error":
        return message_of(fault["ctx"]["error"])
    return subject + f": {fault['msg'].lower()}; got {str(fault['input'])[:60]!r}."
