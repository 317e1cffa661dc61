"""A press of a button, and where it can lead."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlencode, urlsplit

from callbacks.visit import Visit
from layouts.ids import Id
from mortality_service.lab import Lab
from mortality_service.store import Store

Result = TypeVar("Result")


@dataclass(frozen=True)
class Press:
    """One press of a button on a page.

    `target` is what the button is about, such as a study's id. `answers` are the values of the page's form fields, and
    `home` is the product's address as the browser sees it. `address` is the path and the query at the press.
    """

    visit: Visit
    target: str
    answers: dict[str, Any]
    home: str
    address: str = ""
    # What the action changes in the browser besides the message: new props, by their component's id.
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def lab(self) -> Lab:
        return self.visit.workspace.lab

    @property
    def store(self) -> Store:
        return self.lab.store

    @property
    def owner(self) -> str:
        return self.visit.workspace.owner

    def patiently(self, title: str, task: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
        """Return a task's result from a work process. If that takes long, it is a job of this title."""
        return self.lab.work.patiently(self.owner, title, partial(task, *arguments, **keywords))

    def query_without(self, *keys: str) -> dict[str, Any]:
        """Return the address's query without these keys, and without any attempt to read an upload."""
        return {key: values for key, values in self.visit.query.items() if key not in (*keys, "upload")}

    def go(self, query: dict[str, Any], page: str = "") -> None:
        """Send the browser to this query, on the present page unless another is named."""
        address = {"search": f"?{urlencode(query, doseq=True)}" if query else ""}
        if page:
            address["pathname"] = urlsplit(self.home).path + page
        self.changes[Id.ADDRESS] = address
