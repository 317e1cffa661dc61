"""Component ids. assets/*.js uses the same words."""

from enum import StrEnum
from typing import Any


class Id(StrEnum):
    """The components of which there is one."""

    ADDRESS = "address"
    ACTION = "action"
    DRAWN = "drawn"
    MESSAGE = "message"
    POLL = "poll"
    POLLED = "polled"
    REFRESH = "refresh"
    RESULTS = "results"


class Kind(StrEnum):
    """Families of components, whose ids are {kind: key}."""

    ANSWER = "answer"
    CONTROL = "control"
    SLOT = "slot"

    def of(self, key: Any) -> dict[str, Any]:
        return {self.value: key}


def html_id(identifier: dict[str, str]) -> str:
    """Return the id attribute that Dash gives a component."""
    ((kind, key),) = identifier.items()
    return f'{{"{kind}":"{key}"}}'
