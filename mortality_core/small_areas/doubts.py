"""The warnings on observed values by area. Each function gives a list, which is empty if there is nothing to say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import counted, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judge import from_reading
from mortality_core.checks.tables import rests_on_closure
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.valuation import Valuation
from mortality_core.small_areas.expectancy import WIDEST_INTERVAL
from mortality_core.small_areas.period import MOST_MISSING, Period

_SLIGHTLY_MISSING = 0.01
_FEWEST_DEATHS = 50
_YOUNGEST_OPEN_GROUP = 85
NO_VALUE = FindingKind(
    "area-without-a-value",
    Severity.CAUTION,
    "Map",
    f"An area lacks the years, or its life table cannot be made, or its interval is over {WIDEST_INTERVAL} years wide.",
)
MISSING_CELLS = FindingKind(
    "areas-with-missing-cells",
    Severity.SERIOUS,
    "Map",
    f"An area's counts are missing or suppressed at ages that have {_SLIGHTLY_MISSING:.0%} of the deaths. "
    f"From {MOST_MISSING:.0%} on it has no value.",
)
THIN_AREAS = FindingKind(
    "thin-areas", Severity.CAUTION, "Map", f"An area's life expectancy rests on under {_FEWEST_DEATHS} deaths."
)
EARLY_OPEN_GROUP = FindingKind(
    "early-open-group", Severity.CAUTION, "Map", f"The open age group starts below {_YOUNGEST_OPEN_GROUP}."
)
UNEQUAL_YEARS = FindingKind("unequal-years", Severity.CAUTION, "Map", "An area lacks some of the pooled years.")


def on_the_data(period: Period, labels: pd.Index, first: int, remedies: Sequence[Remedy]) -> list[Finding]:
    """Warn of how the data were read, and of the years and the cells that some areas lack."""
    findings = from_reading(period.data)
    years = period.has_year.sum(1)
    absent, partial = labels[years == 0], labels[(years > 0) & (years < period.has_year.any(0).sum())]
    if len(absent):
        sentence = f"No value for {listing(absent, 3)}: no data in {period.span}."
        findings.append(NO_VALUE.found(sentence, populations=absent, remedies=remedies))
    if len(partial):
        sentence = (
            f"Some of the years {period.span} are lacking for {listing(partial, 3)}, whose values are of the rest."
        )
        findings.append(UNEQUAL_YEARS.found(sentence, populations=partial))

    shares = period.missing_share(first)
    gappy, withheld = labels[shares > _SLIGHTLY_MISSING], labels[shares > MOST_MISSING]
    if len(gappy):
        sentence = (
            f"Counts are missing at some ages in {counted(len(gappy), 'area')}, such as {labels[shares.argmax()]}. "
            "If small counts were suppressed, mortality comes out too low."
        )
        without = f" Too much is missing for a value in {len(withheld):,}." if len(withheld) else ""
        findings.append(MISSING_CELLS.found(sentence, without, populations=gappy))
    return findings


def without_a_table(labels: pd.Index, has_none: Bools, remedies: Sequence[Remedy]) -> list[Finding]:
    if not has_none.any():
        return []
    sentence = f"No value for {listing(labels[has_none], 3)}: too few lives or deaths at some age for a life table."
    return [NO_VALUE.found(sentence, populations=labels[has_none], remedies=remedies)]


def thin_areas(labels: pd.Index, values: Floats, deaths: Floats, remedies: Sequence[Remedy]) -> list[Finding]:
    thin = labels[np.isfinite(values) & (deaths < _FEWEST_DEATHS)]
    if not len(thin):
        return []
    sentence = (
        f"{counted(len(thin), 'area')}, such as {thin[0]}, had under {_FEWEST_DEATHS} deaths. "
        "There life expectancy is rough, and tends to be too high."
    )
    shrinking = Remedy("Map the shrunk ratio", {"view.colour_by": "ratio"})
    return [THIN_AREAS.found(sentence, populations=thin, remedies=[*remedies, shrinking])]


def on_the_last_ages(one: MortalityData, age: int) -> list[Finding]:
    """Warn if the ages end too early. One population's last year stands for all, since they end alike."""
    if not one.open_ended:
        finding = rests_on_closure(Valuer(one, Valuation(age=age)))
        return [finding] if finding else []
    if one.ages[-1] >= _YOUNGEST_OPEN_GROUP:
        return []
    sentence = (
        f"The last age group is {one.age_labels[-1]}. Its one rate depends on how old its people are, so life "
        "expectancy can be out by a year or more, and by more in some areas than in others."
    )
    return [EARLY_OPEN_GROUP.found(sentence)]
