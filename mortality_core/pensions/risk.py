"""How far a value can be from its best estimate: by the trend, by mis-estimation, by chance, and in one year.

    both = the value on the trend's path × the value by chance / the best estimate
    all = both × the value on mis-estimated coefficients / the best estimate

Mis-estimation is the uncertainty of a factor model's coefficients.

See docs/methods.md#the-risk-in-a-book.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.arrays import ratio
from mortality_core._util.findings import FindingKind, Severity, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.one_year import doubts_about_refits, notes_on_lags
from mortality_core.actuarial.valuation import RISK_QUANTILES, SHOCK
from mortality_core.experience.related import RelatedRates
from mortality_core.pensions.capital import MORTALITY_SHOCK, RunOff
from mortality_core.pensions.chance import Chance, chance_of
from mortality_core.pensions.couples import Couples
from mortality_core.pensions.outcomes import Outcomes, of_draws, of_normal_paths
from mortality_core.pensions.paths import (
    MISESTIMATION,
    TREND,
    OnPaths,
    followed_by_members,
    forecast_behind,
    has_normal_paths,
    one_year_paths,
    rate_paths,
)
from mortality_core.pensions.value import Value

# The name of each source of risk together with those before it, chance being the first.
_TOGETHER = {TREND: "both", MISESTIMATION: "all"}
# The quantiles of a mixture have no short cut, so they take this many times the paths, up to a limit.
_PATHS_FOR_A_MIXTURE, _MOST_PATHS = 8, 20_000
_WANTED_ERROR = 0.02

NOISY_MARGIN = FindingKind(
    "noisy-margin", Severity.NOTE, "Book", f"A simulated margin has a standard error of over {_WANTED_ERROR:.0%} of it."
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A value on the paths of its rates, by their source of risk, and with its deaths drawn."""

    value: Value
    count: int
    rates: dict[str, OnPaths]
    chance: Chance

    @classmethod
    def of(cls, value: Value, count: int, seed: int) -> "Simulation":
        return cls(value, count, rate_paths(value, count), chance_of(value, count, seed))

    def paths(self) -> pd.DataFrame:
        """Return a row for each path, with a column for each source of risk, and for them together."""
        paths = {name: of_source.values for name, of_source in self.rates.items()}
        together = paths["chance"] = self.chance.paths(self.count)
        for source in self.rates:
            together = paths[_TOGETHER[source]] = paths[source] * ratio(together, self.value.total, 1.0)
        return pd.DataFrame(paths)

    def outcomes(self) -> dict[str, Outcomes]:
        """Return the distribution of each column of `paths`."""
        outcomes = {name: of_normal_paths(of_source) for name, of_source in self.rates.items()}
        if TREND in outcomes and not has_normal_paths(self.value.lines):
            more = min(_PATHS_FOR_A_MIXTURE * self.count, _MOST_PATHS)
            outcomes[TREND] = of_draws(rate_paths(self.value, more)[TREND].values)
        together = outcomes["chance"] = self.chance.outcomes()
        for source in self.rates:
            together = outcomes[_TOGETHER[source]] = outcomes[source].times(together, self.value.total)
        return outcomes


def _is_estimated(basis: RateBasis) -> bool:
    members = basis.members if isinstance(basis, Couples) else basis
    return isinstance(members.unadjusted[0], RelatedRates)


def risk_table(simulation: Simulation, capital: RunOff, refits: int = 0) -> pd.DataFrame:
    """Return a row for each source of risk, with the notes in `attrs`.

    `margin` is the 99.5% quantile, or the shocked value, less the best estimate. A column that ends in `_error` has the
    standard error from the simulation.
    """
    value = simulation.value
    notes: list[str] = [
        f"The {SHOCK:.0%} shock is a single scenario, so it has no mean, standard deviation or band. It is applied "
        "only to the policies whose value it raises."
    ]
    if TREND not in simulation.rates:
        behind = followed_by_members(value.lines) if value.lines.ratings else value.lines.basis
        notes.append(Message(behind.name, " states no uncertainty, so there is no trend's risk."))
    elif MISESTIMATION not in simulation.rates and _is_estimated(value.lines.basis):
        notes.append("On this table, the trend's risk includes the mis-estimation of its level.")
    in_one_year = {}
    if refits:
        after_a_year = one_year_paths(value, refits)
        in_one_year["one year"] = of_draws(after_a_year)
        move = float(ratio(np.median(after_a_year), value.total, 1.0)) - 1
        notes += doubts_about_refits(refits - len(after_a_year), move, "the model", "the value")
        forecast = forecast_behind(value.lines)
        notes += notes_on_lags(forecast.data) if forecast else []

    rows = []
    for name, outcomes in (simulation.outcomes() | in_one_year).items():
        row = {"source": name, "mean": outcomes.mean, "standard_deviation": outcomes.standard_deviation}
        row |= {column: outcomes.quantile(share) for column, share in RISK_QUANTILES.items()}
        rows.append(row | {f"{column}_error": outcomes.error(share) for column, share in RISK_QUANTILES.items()})
    rows.append({"source": f"{SHOCK:.0%} shock", "quantile_99_5": value.total + capital.longevity[0]})
    if capital.mortality[0] > 0:
        rows.append({"source": f"{MORTALITY_SHOCK:.0%} shock", "quantile_99_5": value.total + capital.mortality[0]})
    table = pd.DataFrame(rows)
    after_quantiles = list(table).index("quantile_99_5") + 1
    table.insert(after_quantiles, "margin", table["quantile_99_5"] - value.total)
    table.insert(after_quantiles + 1, "margin_share", ratio(table["margin"], value.total, 0.0))

    is_noisy = table["quantile_99_5_error"] > _WANTED_ERROR * table["margin"].abs()
    for row in table[is_noisy & (table["margin"] != 0)].to_dict("records"):
        share, more = (
            row["quantile_99_5_error"] / abs(row["margin"]),
            "re-estimations" if row["source"] in in_one_year else "paths",
        )
        notes.append(
            NOISY_MARGIN.found(
                f"The margin '{row['source']}' has a standard error of {share:.1%} of it. "
                f"Four times the {more} would halve that."
            )
        )
    table.attrs["notes"] = as_notes(notes)
    return table
