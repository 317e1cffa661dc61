"""What a map is coloured by."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_core._util.findings import Finding
from mortality_core._util.messages import model_name
from mortality_core.reporting.card import cell_text


@dataclass(frozen=True)
class Layer:
    """A number or a name for each population that has one. `values` are by the populations' labels."""

    title: str
    unit: str
    aid: str
    values: pd.Series
    base: float = 0.0
    # Whether the values are departures from `base`, and how far from it the colours reach at most.
    is_centred: bool = False
    longest_reach: float = float("inf")
    # Whether a high value means a low mortality.
    is_inverse: bool = False
    # Whether the values are models' code names.
    names_models: bool = False
    # Why there are no values, where there is a particular reason.
    why_empty: str = ""
    warnings: tuple[Finding, ...] = ()

    # Observed values have these columns, by label: lower_95, upper_95, deaths, expected and beyond_chance.
    evidence: pd.DataFrame | None = None
    # The name and the value of the whole that they are compared with.
    whole: tuple[str, float] | None = None
    # The ages and years of the evidence.
    scope: str = ""

    @property
    def is_numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.values)

    def in_words(self, value: Any) -> str:
        if self.names_models:
            return model_name(value)
        return f"{value:.2f}" if self.scope else cell_text(value)
