"""How a setting is declared: once, as a field made by `setting`.

Its keyword and help text, its place in a Study, its flag, its key in the dashboard's address and its control all follow
from that field:

    look_back: int | None = setting(None, "Estimate the trend from the last N years only.", ge=3)
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Protocol, Union, get_args, get_origin

from pydantic import BaseModel, Field


class Panel(StrEnum):
    """Where a control stands: the dashboard's left side from top to bottom, or above the results."""

    OPENING = "Last year"
    BOOK = "Book"
    FACTORS = "Rating factors"
    PORTFOLIO = "Portfolio"
    MAP = "Map"
    DATA = "Data"
    BACKTEST = "Backtest"
    CONTRACT = "Contract"
    COMPARE = "Bases"
    MODEL = "Model"
    NAMES = "Names for the board"
    MORE = "More settings"
    TOOLBAR = "Toolbar"


class Form(Protocol):
    """What the dashboard tells a setting's `when`."""

    @property
    def study(self) -> Any: ...

    @property
    def view(self) -> Any: ...

    @property
    def part(self) -> str | None:
        """The part of the results that the page shows."""

    @property
    def model_names(self) -> list[str]:
        """The models that the page is about. An older Study's 'auto' goes by its name of today."""

    @property
    def models(self) -> list[Any]:
        """The declarations of those models."""

    @property
    def data(self) -> Any:
        """The selected data."""

    @property
    def whole(self) -> Any:
        """The data before the selection."""

    @property
    def boundaries(self) -> Any:
        """The boundaries of a map, if they are the visitor's or came with the data."""


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """A setting as people meet it. The first five attributes come from its field, and the others are optional."""

    name: str = ""
    annotation: Any = None
    default: Any = None
    description: str = ""
    limits: Mapping[str, float] = field(default_factory=dict)

    # The control's caption, and its hover text. Without a label the name serves.
    label: str = ""
    tip: str = ""
    panel: Panel = Panel.MORE
    # What an empty box shows. Without it, the default.
    placeholder: str = ""
    # A drop-down's values, each with its caption or (caption, second line). "" stands for None.
    choices: Mapping[Any, str | tuple[str, str]] = field(default_factory=dict)
    # Whether it is picked from the data's years.
    of_years: bool = False
    # Whether it is a fraction that the dashboard shows as a percentage, under the key <name>_percent.
    percent: bool = False
    # A control is shown on the pages whose results depend on its setting. This narrows that further.
    when: Callable[[Form], object] | None = None
    # For a value that is neither a number nor a word: how to read it from text, and an example of that text.
    parse: Callable[[str], Any] | None = None
    example: str = ""
    # The flag and the address's key, where they are not the name. A flag of None leaves it off the command line.
    flag: str | None = ""
    key: str = ""

    def __repr__(self) -> str:
        return f"Setting({self.name})"

    @property
    def caption(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    @property
    def types(self) -> list[Any]:
        """The types that a value may have, without None and without their limits."""
        return [kind for kind in alternatives(self.annotation) if kind is not NoneType]

    @property
    def is_switch(self) -> bool:
        return self.types == [bool]

    @property
    def is_list(self) -> bool:
        return all(get_origin(kind) is tuple for kind in self.types)

    @property
    def allowed(self) -> tuple[Any, ...]:
        """All the values that it can take, if its type lists them."""
        if len(self.types) == 1 and get_origin(self.types[0]) is Literal:
            return get_args(self.types[0])
        return ()


def setting(default: Any, description: str, **details: Any) -> Any:
    """Declare a field of an `Options` class. `details` are attributes of `Setting`, or limits such as ge and lt."""
    attribute_names = {attribute.name for attribute in fields(Setting)}
    attributes = {name: value for name, value in details.items() if name in attribute_names}
    limits = {name: value for name, value in details.items() if name not in attribute_names}
    strange = limits.keys() - {"ge", "gt", "le", "lt", "min_length", "max_length"}
    if strange:
        raise TypeError(f"setting() has no keyword {', '.join(sorted(strange))}.")
    declared = Field(default=default, description=description, **limits)
    declared.metadata.append(Setting(limits=limits, **attributes))
    return declared


def settings_in(options: type[BaseModel]) -> list[Setting]:
    """Return the fields that were made by `setting`, in their order."""
    return [
        replace(item, name=name, annotation=info.annotation, default=info.default, description=info.description or "")
        for name, info in options.model_fields.items()
        for item in info.metadata
        if isinstance(item, Setting)
    ]


def alternatives(annotation: Any) -> list[Any]:
    """Return the members of a union, or the one type, each without its limits."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [annotation]
