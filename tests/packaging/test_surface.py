"""The public surface. A released line of surface.txt is never changed or removed; a new name adds a line."""

import inspect
import json
from pathlib import Path

import typer

import mortality_core as mc
from callbacks.address import PLACES
from callbacks.pages import ALL_PAGES
from docs.findings import declared_kinds
from mortality_core import compat
from mortality_core.settings.base import Options
from mortality_core.validation.measures import MEASURES
from mortality_core.validation.splitters import Splitter
from mortality_service.cli import program
from mortality_service.settings import Settings

# Members that the library's own modules share. They are not promised.
INTERNAL = {
    mc.MortalityData: "cell_frame counts find lives pooled_rate position take usable with_q without_years",
    mc.Model: "has_clusters has_cohort parameters resolved terms",
    mc.Study: "selected",
    mc.Results: "to_bytes",
}
# 'auto' stands for today's rule, so the default moves on with it. A Study that names an older one still gets that.
SUPERSEDED = {"Study.auto_rule = 2"}


def arguments(name, function):
    yield name
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if not p.name.startswith("_") and p.name not in ("self", "cls"):
            place = f" #{position}" if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else ""
            yield f"{name}({p.name}{'' if p.default is p.empty else f'={p.default!r}'}){place}"


def members(name, kind):
    yield from (f"{name}.{key}" for key in getattr(kind, "__dataclass_fields__", ()))
    for key in sorted(set(dir(kind)) - set(INTERNAL.get(kind, "").split())):
        if (
            not key.startswith("_")
            and not hasattr(Exception, key)
            and not (issubclass(kind, str) and hasattr(str, key))
            and (key in ("but", "of") or not hasattr(Options, key))
        ):
            member = getattr(kind, key)
            yield from arguments(f"{name}.{key}", member) if callable(member) else [f"{name}.{key}"]


def defaults(name, document):
    for key, value in document.items():
        yield from (
            defaults(f"{name}.{key}", value)
            if isinstance(value, dict) and value
            else [f"{name}.{key} = {json.dumps(value)}"]
        )


def surface():
    for module, prefix in ((mc, ""), (compat, "compat.")):
        for name in module.__all__:
            found = getattr(module, name)
            is_a_scheme = inspect.isclass(found) and issubclass(found, Splitter)
            made_by_users = inspect.isfunction(found) or is_a_scheme or found is mc.Model
            yield from arguments(prefix + name, found) if made_by_users else [prefix + name]
            yield from members(name, found) if inspect.isclass(found) else ()
    yield from defaults("Study", mc.Study(validation={}, valuation={}).model_dump(mode="json"))
    yield from defaults("Study.pension", mc.Study(pension={}).pension.model_dump(mode="json"))
    yield from (f"Finding.{name}" for name in mc.Finding.__annotations__)
    yield from (f"model {name}" for name in mc.catalogue())
    yield from (f"measure {name}" for name in MEASURES)
    yield from (f"page {name}" for name in ALL_PAGES)
    yield from (f"address {key}" for key in PLACES)
    yield from (f"MORTALITY_{name.upper()}" for name in Settings.model_fields)
    for name, command in typer.main.get_command(program).commands.items():
        yield f"mortality {name}"
        yield from (
            f"mortality {name} {flag}"
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
            if flag.startswith("--")
        )


def test_the_surface_is_what_was_promised():
    pinned, found = (
        set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()),
        set(surface()),
    )
    # A finding's code is promised once a release lists it, so a new warning needs no line before then.
    found |= pinned & {f"finding {kind.code}" for kind in declared_kinds()}
    assert pinned - found == SUPERSEDED, "programs written against a release would break"
    new = "\n".join(sorted(found - pinned))
    assert not new, f"New public names are supported for good. Hide them, or add these lines to surface.txt:\n{new}"
