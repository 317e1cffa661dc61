"""Settings at the prompt: a function that takes them as keywords lists them in its signature and its docstring."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from types import NoneType
from typing import Any, Literal, TypeVar, get_args, get_origin

from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Setting, alternatives, settings_in

Function = TypeVar("Function", bound=Callable[..., Any])
_WIDTH = 100


def type_text(annotation: Any) -> str:
    """Write a setting's type as Python source, as a caller may give it: a list serves for a tuple."""
    return " | ".join(_one_type(kind) for kind in alternatives(annotation))


def _one_type(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]".replace("'", '"')
    if origin is tuple:
        return f"Sequence[{type_text(arguments[0])}]"
    if origin is dict:
        return f"Mapping[{type_text(arguments[0])}, {type_text(arguments[1])}]"
    return "None" if kind is NoneType else kind.__name__


def takes_settings(*groups: type[Options], only: Sequence[str] = ()) -> Callable[[Function], Function]:
    """Document a function whose **keywords are these groups' settings, for `help` and a notebook's completion.

    `only` names those that concern the function, if not all do. Editors do not run this;
    they read the keywords' types from `keywords.py`.
    """

    def documented(function: Function) -> Function:
        settings = [setting for group in groups for setting in settings_in(group)]
        if only:
            settings = [setting for setting in settings if setting.name in only]
        signature = inspect.signature(function)
        *named, keywords = signature.parameters.values()
        listed = [inspect.Parameter(s.name, inspect.Parameter.KEYWORD_ONLY, default=s.default) for s in settings]
        parameters = [*named, *listed, keywords.replace(annotation=keywords.empty)]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        # There are no docstrings under python -OO.
        before, heading, examples = inspect.cleandoc(function.__doc__ or "").partition("Examples\n--------")
        entries = "\n".join(map(_entry, settings))
        function.__doc__ = f"{before}Other Parameters\n----------------\n{entries}\n\n{heading}{examples}"
        return function

    return documented


def _entry(setting: Setting) -> str:
    kind = type_text(setting.annotation).removesuffix(" | None")
    default = "optional" if setting.default is None else f"default {setting.default!r}"
    description = textwrap.fill(setting.description, _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return f"{setting.name} : {kind}, {default}\n{description}"
