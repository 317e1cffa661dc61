"""The settings of stresses and of the one-year view."""

from pydantic import field_validator

from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting

FEWEST_REFITS = 200


class Stresses(Options):
    """The sizes of the stresses. Each scenario moves the projected rates by itself. The sizes are fractions."""

    level_shock: float = setting(
        -0.2,
        "The change in every projected q: -0.2 is a fall of 20%.",
        gt=-1,
        le=1,
        label="Stress: change in every q, %",
        percent=True,
    )
    long_term_shift: float = setting(
        0.005,
        "What is added to the long-term rate of improvement: 0.005 is half a point.",
        ge=-0.05,
        le=0.05,
        label="Stress: long-term rate higher by, %",
        percent=True,
    )
    pandemic_excess: float = setting(
        0.15,
        "A pandemic's excess mortality in the valuation year: 0.15 is 15%.",
        ge=0,
        le=3,
        label="Stress: a pandemic's excess, %",
        percent=True,
    )
    pandemic_years: int = setting(
        5, "The years over which that excess fades to 0.", ge=1, le=100, label="Stress: years for it to fade"
    )
    one_year: int = setting(
        0,
        "Re-estimations for the one-year view, such as 1000; 0 leaves it out.",
        ge=0,
        le=20_000,
        label="One-year view: re-estimations",
    )

    @field_validator("one_year")
    @classmethod
    def _enough_for_the_quantile(cls, count: int) -> int:
        if 0 < count < FEWEST_REFITS:
            raise ValueError(f"The one-year view's 99.5% quantile needs at least {FEWEST_REFITS} re-estimations.")
        return count
