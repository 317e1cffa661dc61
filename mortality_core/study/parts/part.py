"""What a part is, and how a kind of part is declared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.data.mortality_data import MortalityData
from mortality_core.study.cost import Cost
from mortality_core.study.document import StudyDocument


@dataclass(frozen=True, eq=False)
class Part:
    """`facts` is JSON. It has `notes`, and `error` if the part could not be computed."""

    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def refused(cls, reason: str) -> "Part":
        return cls({"error": reason, "notes": []})

    @property
    def error(self) -> str | None:
        return self.facts.get("error")

    @property
    def warnings(self) -> list[str]:
        """Results stored by version 1.0 have a shock's warning apart from the others."""
        shock = [self.facts["shock"]["warning"]] if "shock" in self.facts else []
        return list(dict.fromkeys([*self.facts.get("warnings", []), *shock]))

    @property
    def unsettled(self) -> list[str]:
        """The models behind it that did not converge."""
        if not self.facts.get("converged", True):
            return [self.facts["model"]]
        return self.facts.get("unsettled", [])


@dataclass(frozen=True)
class PartKind:
    """`depends_on` maps a Study's field to True, or to a set of its settings: they make the cache's key, and are the
    controls on the part's pages. With a `section`, the part belongs only to a Study that has that section.
    `compute` takes the Study, the data, and as keywords the further `inputs` that it names."""

    name: str
    compute: Callable[..., Part]
    cost: Callable[[StudyDocument, MortalityData], Cost]
    depends_on: dict[str, Any]
    section: str | None = None
    inputs: tuple[str, ...] = ()

    def uses(self, section: str, setting: str) -> bool:
        """`section` is empty for a setting at the top of the Study."""
        if not section:
            return setting in self.depends_on
        used = self.depends_on.get(section, ())
        return used is True or setting in used


def rivals_of(study: StudyDocument) -> tuple[str, ...]:
    return study.validation.models if study.validation else ()


def stacked(frames: dict[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """The frames one below the other, with their keys as first columns."""
    keys = np.array(list(frames)).reshape(len(frames), -1)
    key_columns = np.repeat(keys, [len(frame) for frame in frames.values()], axis=0)
    rows = pd.concat(frames.values(), ignore_index=True)
    return pd.concat([pd.DataFrame(key_columns, columns=names), rows], axis=1)
