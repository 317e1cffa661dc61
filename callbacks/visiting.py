"""Doing something for the present request's visit: in the web process, or in a work process if its data are large."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from callbacks.pages import visit_at
from callbacks.resolving import files_named
from mortality_service.lab import Lab
from mortality_service.web.identity import current_owner
from mortality_service.web.responses import current_lab

Result = TypeVar("Result")


def on_visit(path: str, search: str, title: str, task: Callable[..., Result], *arguments: Any) -> Result:
    """Return `task(visit, *arguments)` for the visit to this address. If that becomes a job, it has this title."""
    lab, owner = current_lab(), current_owner()
    whole_task = partial(_visited, lab, owner, path, search, task, *arguments)
    return lab.where_it_fits(owner, files_named(lab, owner, search), title, whole_task)


def _visited(lab: Lab, owner: str, path: str, search: str, task: Callable[..., Result], *arguments: Any) -> Result:
    return task(visit_at(lab, owner, path, search), *arguments)
