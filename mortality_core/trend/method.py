"""The two forms of the converging trend, and the constants in which they differ.

docs/forecasts.md says how each constant was chosen, and which were chosen with hindsight of the pandemic.
"""

from typing import NamedTuple

from mortality_core.data.world import World, bundled_world
from mortality_core.settings.forecast import USUAL_EXCESS_HALF_LIFE
from mortality_core.trend.excess import ExcessPrior, ExcessRule
from mortality_core.trend.local import Prior
from mortality_core.trend.steadiness import Calibration, Step


class Method(NamedTuple):
    """The constants of one form of the converging trend."""

    prior: Prior
    calibration: Calibration
    # Without a rule every year is taken as it came, and each population is fitted alone.
    excess: ExcessRule | None = None
    # How gradually the data's own trend takes over from the world's; see `long_term_trend`.
    handover: float = 0.0
    last_vintage: int = 9999
    # A stand-in for the bundled table, so that a country can be scored without its own data in its prior.
    world: World | None = None
    # Release 1.1 keyed a population's paths by its position in the data.
    seeds_by_row: bool = False

    @property
    def known_world(self) -> World:
        return (self.world or bundled_world()).known_in(self.last_vintage)

    def as_of(self, year: int) -> "Method":
        """Return the method as it stood in a year, knowing no later vintage of the world and no later pandemic wave."""
        excess = self.excess
        if excess:
            excess = excess._replace(last_wave=min(excess.last_wave, year))
        return self._replace(last_vintage=min(self.last_vintage, year), excess=excess)


# The model 'converging'. Its numbers are those of release 1.1, and 'auto-2' rests on them.
PLAIN = Method(
    Prior(half_life=2.0, slope_sd=0.004, cohort_sd=0.015),
    Calibration(
        level=Step(0.023, scatter=0.085, gap=0.012, chance=0.015),
        slope=Step(0.0028, scatter=0.085, gap=0.012, chance=0.015),
        scales=(1.4, 1.78, 1.0, 1.0, 0.62, 0.58),
        passing=0.5,
    ),
    # The later vintages rest on an estimate of the excess, which this form does not make.
    last_vintage=2019,
)

EXCESS = ExcessRule(
    whole=ExcessPrior(
        0.01, 0.002, 0.015, pandemic=0.15, leap_from=1.5, half_life=USUAL_EXCESS_HALF_LIFE, usual_wave=0.05
    ),
    band=ExcessPrior(0.008, 0.002, 0.008, pandemic=0.05, leap_from=3.0, half_life=USUAL_EXCESS_HALF_LIFE),
    region=ExcessPrior(0.006, 0.001, 0.012, pandemic=0.05, leap_from=3.0, half_life=USUAL_EXCESS_HALF_LIFE),
)
# The model 'auto'.
FULL = Method(
    Prior(half_life=1.75, slope_sd=0.005, cohort_sd=0.02, winter_sd=0.04),
    Calibration(
        # The likelihood's best has more in the level and less in the slope. Its bands are too wide at ten years, and
        # too narrow for an annuity.
        level=Step(0.012, gap=0.0065),
        slope=Step(0.0028, scatter=0.05, chance=0.0051),
        scales=(1.95, 2.75, 1.15, 1.0, 0.66, 0.61),
        # The level's first step holds most of a winter already.
        passing=0.1,
    ),
    EXCESS,
    handover=0.1,
)
