"""What a part is, and how a kind of part is declared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.findings import Finding, as_notes
from mortality_core.data.mortality_data import MortalityData
from mortality_core.study.cost import Cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.facts import Facts
from mortality_core.study.steps import Steps


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a Study's results: its facts, and its tidy tables by name."""

    facts: Facts
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def refused(cls, reason: str) -> "Part":
        """Return the part that stands for one which could not be computed."""
        return cls(Facts(error=reason))

    @property
    def error(self) -> str | None:
        """The reason why the part was refused, if it was."""
        return self.facts.error

    @property
    def warnings(self) -> list[Finding]:
        """The part's warnings, each once."""
        return as_notes(self.facts.warnings)

    def facts_as_json(self) -> dict[str, Any]:
        """Return the facts as the plain dictionary that the HTTP API gives."""
        return self.facts.as_json()


@dataclass(frozen=True)
class PartKind:
    """The declaration of one kind of part.

    `compute` takes the Study's steps, which have only those further `inputs` that the kind names. `depends_on` maps a
    Study's field to True, or to a set of its settings. Those make the cache's key, and are the controls on the part's
    pages. With a `section`, the part belongs only to a Study that has that section.
    """

    name: str
    compute: Callable[[Steps], Part]
    cost: Callable[[StudyDocument, MortalityData], Cost]
    depends_on: dict[str, Any]
    section: str | None = None
    inputs: tuple[str, ...] = ()

    def uses(self, section: str, setting: str) -> bool:
        """Return whether the part depends on this setting. `section` is empty for one at the top of the Study."""
        if not section:
            return setting in self.depends_on
        used = self.depends_on.get(section, ())
        return used is True or setting in used


def stacked(frames: dict[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """Return the frames one below the other, with their keys as first columns."""
    keys = np.array(list(frames)).reshape(len(frames), -1)
    key_columns = np.repeat(keys, [len(frame) for frame in frames.values()], axis=0)
    rows = pd.concat(frames.values(), ignore_index=True)
    return pd.concat([pd.DataFrame(key_columns, columns=names), rows], axis=1)
