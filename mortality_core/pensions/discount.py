"""Discounting at a flat rate, or on a curve of spot rates that are compounded yearly.

    log v(T) = -T log(1 + spot(T))        at each maturity T, and 0 at time 0

log v is linear between maturities. Beyond the last, the last forward rate holds.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core._util.stored_messages import restored_notes, restored_warnings, stored
from mortality_core.rows.calendar import date_text, day_named

_MOST_DAYS_APART = 31
_A_MOMENT = 1e-6

STALE_CURVE = FindingKind(
    "stale-curve",
    Severity.CAUTION,
    "Book",
    f"The curve's date is over {_MOST_DAYS_APART} days from the valuation date.",
)


@dataclass(frozen=True, eq=False)
class Discount:
    """Spot rates by maturity. A flat rate is a curve with one maturity.

    `date` is the curve's own, as 2024-12-31, if its file gives it. `warnings` are those of its reading.
    """

    name: str
    maturities: Floats
    spots: Floats
    notes: tuple[str, ...] = ()
    is_flat: bool = False
    date: str | None = None
    warnings: tuple[Finding, ...] = ()

    @classmethod
    def flat(cls, interest: float) -> "Discount":
        return cls(f"{round(interest * 100, 10):g}%", np.ones(1), np.array([interest]), is_flat=True)

    def log_factors(self, times: Floats) -> Floats:
        """Return log v at these times, in years from now."""
        knots = np.append(0, self.maturities)
        logs = np.append(0, -self.maturities * np.log1p(self.spots))
        last_forward = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.interp(times, knots, logs) + last_forward * np.maximum(times - knots[-1], 0)

    def forward(self, years: float) -> "Discount":
        """Return the curve that this one's forward rates give, so many years from now."""
        if self.is_flat or not years:
            return self
        maturities = self.maturities[self.maturities > years + _A_MOMENT] - years
        if not len(maturities):
            maturities = np.ones(1)
        logs = self.log_factors(years + maturities) - self.log_factors(np.array(years))
        return replace(self, maturities=maturities, spots=np.expm1(-logs / maturities))

    def warnings_on(self, day: float | None) -> list[Finding]:
        """Return the warnings for a valuation on this day since 1970, or for one that has no date."""
        if self.date is None or day is None or not abs(day - day_named(self.date)) > _MOST_DAYS_APART:
            return list(self.warnings)
        stale = STALE_CURVE.found(
            f"The curve is that of {self.date}, and the valuation is at {date_text(day)}. "
            "Its maturities are counted from the valuation date. Give the curve of that date."
        )
        return [*self.warnings, stale]

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"maturity": self.maturities, "spot": self.spots})

    @property
    def facts(self) -> dict[str, Any]:
        """What is stored beside `frame`, as JSON of the format WITH_FINDINGS."""
        facts: dict[str, Any] = {"name": self.name, "notes": [stored(note) for note in self.notes]}
        if self.date:
            facts["date"] = self.date
        if self.warnings:
            facts["warnings"] = [stored(warning) for warning in self.warnings]
        return facts

    @classmethod
    def of_facts(cls, frame: pd.DataFrame, facts: dict[str, Any]) -> "Discount":
        """Return the curve that was stored as this frame and these facts, in any format."""
        notes = tuple(restored_notes(facts["notes"]))
        warnings = tuple(restored_warnings(facts.get("warnings", ())))
        maturities, spots = frame["maturity"].to_numpy(), frame["spot"].to_numpy()
        return cls(facts["name"], maturities, spots, notes, date=facts.get("date"), warnings=warnings)

    @property
    def fingerprint(self) -> str:
        """A hash of the rates and of the facts' words, which is the same in whatever format they were stored."""
        facts = repr({"name": self.name, "notes": as_notes(self.notes)})
        facts += "".join([self.date or "", *self.warnings])
        return hashlib.sha256(facts.encode() + self.maturities.tobytes() + self.spots.tobytes()).hexdigest()
