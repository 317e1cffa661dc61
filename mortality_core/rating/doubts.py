"""The warnings on a factor model. Each rests on its tables, and none fires on a handful of deaths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.experience.projection import RARE_MISS
from mortality_core.rating.evidence import CHOSEN, YEARS
from mortality_core.rows.labels import EMPTY, ERROR

# A test is weak if a factor must move mortality by more than this, on average over the lives, to pass it.
_WEAK_TEST = 0.1
_FEWEST_DEATHS = 20
# No trait of the living multiplies mortality by this much, and no gap in a file by the second.
_INCREDIBLE_RATIO = 10
_INCREDIBLE_FOR_A_GAP = 2
# A smaller miss of the later years is within what a few hard or mild winters do.
_LEAST_DRIFT = 0.05

FACTORS_UNDECIDED = FindingKind(
    "factors-undecided",
    Severity.CAUTION,
    "Rating factors",
    f"A factor fails its test, but on so few deaths that one which moves mortality by {_WEAK_TEST:.0%} would too.",
)
LEVEL_TELLS_OF_DEATH = FindingKind(
    "level-tells-of-death",
    Severity.GRAVE,
    "Rating factors",
    f"A kept factor has a level with {_INCREDIBLE_RATIO} times the usual mortality, or a tenth of it; or lives with no "
    f"value have {_INCREDIBLE_FOR_A_GAP} times, or half. It may have been recorded at death.",
)
FACTOR_OVERRULED = FindingKind(
    "factor-overruled",
    Severity.NOTE,
    "Rating factors",
    "A factor is kept or left out against the recommendation.",
)
NOTHING_TO_RATE = FindingKind(
    "nothing-to-rate",
    Severity.CAUTION,
    "Rating factors",
    "A factor is to be kept, but nearly all lives have one value.",
)
FACTORS_MISSED_YEARS = FindingKind(
    "factors-missed-years",
    Severity.SERIOUS,
    "Rating factors",
    f"Made from the study's first two thirds, the model misses the rest's deaths by {_LEAST_DRIFT:.0%} or more, and by "
    f"more than chance does once in {1 / RARE_MISS:.0f} times.",
)


def check_weak_tests(tests: pd.DataFrame, deaths: float) -> list[Finding]:
    """Warn of the factors that are left out for want of deaths. An effect e adds about deaths × e² to the deviance."""
    failed = tests[~tests["kept"] & ~tests["recommended"] & (tests["degrees_of_freedom"] > 0)]
    smallest_found = np.sqrt(chdtri(failed["degrees_of_freedom"], failed["threshold"]) / deaths)
    names = failed.loc[smallest_found > _WEAK_TEST, "name"].tolist()
    if not names:
        return []
    return [
        FACTORS_UNDECIDED.found(
            f"{deaths:,.0f} deaths are too few to tell whether {listing(names)} may be left out: an effect under about "
            f"{smallest_found[smallest_found > _WEAK_TEST].min():.0%} would not show. The bands do not allow for that. "
            "Keep any factor that is known to matter elsewhere, as the pension's size is. Its effect is then shrunk.",
            settings=["include"],
            remedies=[Remedy(f"Keep {name}", adds={"rating.include": [name]}) for name in names],
        )
    ]


def check_levels(ratios: pd.DataFrame, kept: list[str]) -> list[Finding]:
    """Warn of levels whose mortality is so far out that death may have caused the level."""
    rows = ratios[ratios["factor"].isin(kept)]
    limit = np.where(rows["level"].isin([EMPTY, ERROR]), _INCREDIBLE_FOR_A_GAP, _INCREDIBLE_RATIO)
    is_high = (rows["ratio_before_lower_95"] > limit) & (rows["deaths"] >= _FEWEST_DEATHS)
    is_low = rows["ratio_before_upper_95"] < 1 / limit
    return [
        LEVEL_TELLS_OF_DEATH.found(
            f"Under '{name}', ",
            listing(f"“{row.level}” has {row.ratio_before:.0%}" for row in odd.itertuples()),
            " of the usual mortality. If that column is filled in or cleared when someone dies, it predicts nothing, "
            "and the basis is wrong for the living. Correct the records, or leave the factor out.",
            settings=["exclude"],
            remedies=[Remedy(f"Leave out {name}", adds={"rating.exclude": [name]})],
        )
        for name, odd in rows[is_high | is_low].groupby("factor", sort=False)
    ]


def note_overruled(tests: pd.DataFrame, included: Sequence[str]) -> list[Finding]:
    """Say where the basis differs from the recommendation, and where it cannot be as the user asked."""
    notes = [
        FACTOR_OVERRULED.found(
            f"'{row.name}' is {'kept' if row.kept else 'left out'} as you chose, against the recommendation."
        )
        for row in tests[tests["kept"] != tests["recommended"]].itertuples()
    ]
    for name in tests.loc[tests["name"].isin(included) & ~tests["kept"], "name"]:
        notes.append(
            NOTHING_TO_RATE.found(f"'{name}' cannot be kept: too few lives differ in it.", settings=["include"])
        )
    return notes


def check_later_years(held_out: pd.DataFrame, all_deaths: float, cut_year: int | None) -> list[Finding]:
    """Warn if the later years' deaths are far from those that the earlier years predict."""
    rows = held_out[(held_out["held_out"] == YEARS) & (held_out["model"] == CHOSEN)]
    if rows.empty or rows["predicted"].item() < _FEWEST_DEATHS:
        return []
    deaths, predicted = rows["deaths"].item(), rows["predicted"].item()
    # The prediction has the chance of the earlier deaths in it.
    error = np.sqrt(1 / predicted + 1 / (all_deaths - deaths))
    miss = abs(np.log(max(deaths, 0.5) / predicted))
    if miss < max(_LEAST_DRIFT, -ndtri(RARE_MISS / 2) * error):
        return []
    return [
        FACTORS_MISSED_YEARS.found(
            f"Made with the years to {cut_year}, the model would have missed the later ones: deaths came in at "
            f"{deaths / predicted:.0%} of its prediction. The portfolio has not followed the reference's trend, or "
            "some years are unusual. Try a reference with another trend, or a shorter study."
        )
    ]
