"""Discounting at a flat rate, or on a curve of spot rates that are compounded yearly.

    log v(T) = -T log(1 + spot(T))        at each maturity T, and 0 at time 0

log v is linear between maturities. Beyond the last, the last forward rate holds.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats


@dataclass(frozen=True, eq=False)
class Discount:
    name: str
    maturities: Floats
    spots: Floats
    notes: tuple[str, ...] = ()
    is_flat: bool = False

    @classmethod
    def flat(cls, interest: float) -> "Discount":
        return cls(f"{round(interest * 100, 10):g}%", np.ones(1), np.array([interest]), is_flat=True)

    def log_factors(self, times: Floats) -> Floats:
        knots = np.append(0, self.maturities)
        logs = np.append(0, -self.maturities * np.log1p(self.spots))
        last_forward = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.interp(times, knots, logs) + last_forward * np.maximum(times - knots[-1], 0)

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"maturity": self.maturities, "spot": self.spots})

    @property
    def facts(self) -> dict[str, Any]:
        return {"name": self.name, "notes": list(self.notes)}

    @classmethod
    def of_facts(cls, frame: pd.DataFrame, facts: dict[str, Any]) -> "Discount":
        return cls(facts["name"], frame["maturity"].to_numpy(), frame["spot"].to_numpy(), tuple(facts["notes"]))

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self.facts).encode() + self.maturities.tobytes() + self.spots.tobytes()).hexdigest()
