"""A portfolio's rating factors, with the evidence for them."""

from typing import Unpack

import pandas as pd

from mortality_core.api.bases import Basis, rates_of
from mortality_core.api.experiences import AnyBasis
from mortality_core.api.records import Records, lives_of
from mortality_core.checks.verdicts import issue
from mortality_core.rating.analysis import Analysis, analysed
from mortality_core.settings.base import sorted_among
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import FactorKeywords
from mortality_core.settings.portfolio import Observed
from mortality_core.settings.rating import Rating
from mortality_core.study.experience_run import remarked


class RatingFactors(Basis):
    """A model with rating factors, made by `rating_factors`. It is a `Basis`, on which each policy has its own rates.

    Its tables have the warnings and notes in `attrs`.

    Attributes
    ----------
    conclusion : str
        The factors that it has and those that it leaves out, in a sentence.

    Examples
    --------
    >>> import mortality_core as mc
    >>> records = mc.simulate_records(factors=True)
    >>> mc.rating_factors(records, mc.load("usa"), by=["health", "region"]).conclusion
    'On 2,342 deaths, the basis rates lives by sex and age, and by health. It leaves out region.'
    """

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis.rates)  # type: ignore[arg-type]
        self._tables = analysis.tables
        self.conclusion = str(analysis.conclusion)

    def _table(self, name: str) -> pd.DataFrame:
        return remarked(self._tables[name].copy(), self.warnings, self.notes)

    def tests(self) -> pd.DataFrame:
        """Return the test of dropping each factor.

        Returns
        -------
        pandas.DataFrame
            name, kept, p_value, recommended, the threshold below which a p-value recommends, and the rise in the
            deviance with its degrees_of_freedom.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> model = mc.rating_factors(records, mc.load("usa"), by=["health", "region"])
        >>> model.tests()[["name", "kept"]]
             name   kept
        0  health   True
        1  region  False
        """
        return self._table("tests")

    def relativities(self) -> pd.DataFrame:
        """Return each level's hazard over that of its factor's base, at every fifth age.

        Returns
        -------
        pandas.DataFrame
            factor, level, age, ratio, ratio_lower_95 and ratio_upper_95. The base is the largest level, or the median
            of a number.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> ratios = mc.rating_factors(records, mc.load("usa"), by="health").relativities()
        >>> ratios.query("level == 'ill health' and age in (65, 95)")["ratio"].round(1).tolist()
        [2.9, 1.0]
        """
        return self._table("relativities")

    def actual_to_expected(self) -> pd.DataFrame:
        """Return actual over expected by every factor that was tried, before the factors and after them.

        Returns
        -------
        pandas.DataFrame
            factor, level, deaths, exposure, and those expected on the reference; ratio_before and ratio_after, with
            their 95% limits; and the same by amounts. Before is the portfolio's table by sex and age alone.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> ratios = mc.rating_factors(records, mc.load("usa"), by="health").actual_to_expected()
        >>> ratios.query("level == 'ill health'")[["ratio_before", "ratio_after"]].round(1)
           ratio_before  ratio_after
        1           1.6          1.0
        """
        return self._table("ratios")

    def held_out(self) -> pd.DataFrame:
        """Return the deviance on lives, and on later years, that the choice and the fit have not seen.

        Returns
        -------
        pandas.DataFrame
            held_out, model, deviance, its gain over the model with no factors with a standard_error, and the deaths
            beside those predicted.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> scores = mc.rating_factors(records, mc.load("usa"), by="health").held_out()
        >>> bool((scores.query("model == 'chosen factors'")["gain"] > 0).all())
        True
        """
        return self._table("held_out")

    def coefficients(self) -> pd.DataFrame:
        """Return the regression's coefficients. docs/methods.md has the terms and the shapes.

        Returns
        -------
        pandas.DataFrame
            factor, term, shape, estimate and standard_error.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> table = mc.rating_factors(records, mc.load("usa"), by="health").coefficients()
        >>> table.query("factor == 'health'")["shape"].tolist()
        ['fade', 'hump', 'rest']
        """
        return self._table("coefficients")


@takes_settings(Rating, Observed)
def rating_factors(records: Records, reference: AnyBasis, **settings: Unpack[FactorKeywords]) -> RatingFactors:
    """Find the factors that matter. A life's hazard is the reference's, times effects that fade with age.

    Parameters
    ----------
    records : Records
        From `read_records`, which must `keep` the factors' columns.
    reference : Basis, Forecast or MortalityData
        The model follows its trend.
    **settings
        The factors to try in `by`, any to keep or to leave out whatever their tests say, and the study's window.

    Returns
    -------
    RatingFactors

    Examples
    --------
    >>> import mortality_core as mc
    >>> records = mc.simulate_records(factors=True)
    >>> mc.rating_factors(records, mc.load("usa")).factors
    ['health', 'amount']
    """
    rating, observed = sorted_among(settings, Rating, Observed)
    model = RatingFactors(analysed(lives_of(records), rates_of(reference), observed, rating))
    issue(lambda: model.warnings)
    return model
