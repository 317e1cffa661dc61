"""Small made-up inputs."""

import numpy as np
from scipy.special import expit

import mortality_core as mc
from mortality_core.checks.settings import ABSENT_YEAR, IDLE_SETTING

# Names that a spreadsheet, a page or a figure could take for code.
HOSTILE = ["=1+1", "<b>x</b>", "</script>'\"\\ %{y}"]


def gompertz(years, ages, level=1.0):
    """Return m over (year, age): exactly a Lee-Carter surface with a straight index."""
    years, ages = np.asarray(years)[:, None], np.asarray(ages)
    return level * 0.01 * np.exp(0.1 * (ages - 60) - 0.02 * (years - 2000))


def kannisto(ages):
    return expit(-4.5 + 0.11 * (np.asarray(ages) - 60))


def from_rates(years=range(2000, 2010), ages=range(60, 90), **settings):
    return mc.from_arrays(years=years, ages=ages, m=gompertz(years, ages), **settings)


def with_counts(data, deaths=None, exposure=None, **changes):
    given = {"years": data.years, "ages": data.ages, "populations": data.populations}
    given |= {
        "deaths": data.deaths if deaths is None else deaths,
        "exposure": data.exposure if exposure is None else exposure,
    }
    return mc.from_arrays(**given | changes)


def tidy_csv(names=("North", "South"), seed=0):
    data = mc.simulate_data(names, range(2005, 2020), range(60, 90), seed=seed).data
    return data.to_frame().drop(columns=["qx", "mx"]).to_csv(index=False).encode()


def cell(data, year, age, sex=None, population=None):
    part = data.select(sex=sex, populations=population, years=(year, year), ages=(age, age))
    assert part.shape == (1, 1, 1)
    return part.to_frame().iloc[0]


def one_year(ages, **given):
    return mc.from_arrays(years=[2000], ages=ages, **{key: [v] if np.ndim(v) else v for key, v in given.items()})


def expectancy(source, **terms):
    return mc.values(source, **terms)["life_expectancy"][0]


def is_called_idle(notes, name):
    return any(name in note.concerns.settings for note in [*IDLE_SETTING.among(notes), *ABSENT_YEAR.among(notes)])


def shocked(factors, rows=slice(None), seed=2):
    data = mc.simulate_data(4, range(1980, 2016), range(60, 90), lives=100_000, seed=seed).data
    deaths = data.deaths.copy()
    for year, factor in factors.items():
        deaths[rows, year - 1980] *= factor
    return with_counts(data, deaths)
