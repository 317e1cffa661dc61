"""Simulated pension schemes whose true mortality is known, with the true value of their books.

The lives and the true values are worked out here by plain sums, and share no code with the model that is tested.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core._util.arrays import Floats

FIRST_YEAR, LAST_YEAR = 2010, 2019
DATE = f"{LAST_YEAR}-12-31"
INTEREST = 0.03
LIVES_A_DEATH = 4.5
_OLDEST = 120
_DAYS = 365.25
_IMPROVEMENT = 0.015
_TYPICAL_AMOUNT = 8000
# The share of an effect that is left at each age. None lies among the model's own shapes.
FADES: dict[str, Callable[[Floats], Floats]] = {
    "in a line, to nothing at 100": lambda age: np.clip((100 - age) / 40, 0, None),
    "by 6% a year": lambda age: np.exp(-0.06 * (age - 60)),
    "in an S about 82": lambda age: 1 / (1 + np.exp((age - 82) / 6)),
    "late, in a parabola to 102": lambda age: np.clip(1 - (np.clip(age - 55, 0, None) / 47) ** 2, 0, None),
    "only to a half": lambda age: 0.5 + 0.5 * np.exp(-0.05 * (age - 60)),
}
HEALTH = {"normal": 0.0, "impaired": 0.9}
TRADE = {"manual": 0.0, "clerical": -0.15, "managerial": -0.3}
IDLE = ("region", "channel")
FACTORS = ("health", "trade", "amount", *IDLE)


def _base_hazard(is_female: np.ndarray, ages: Floats) -> Floats:
    """Return the reference's hazard in its first year, which is level within a year of age."""
    whole = np.floor(ages)
    return np.minimum(
        0.001 + np.where(is_female, 0.03, 0.05) * np.exp(np.where(is_female, 0.118, 0.105) * (whole - 80)), 1.0
    )


def reference_file() -> bytes:
    """Return the reference as a table by sex, year and age."""
    is_female, years, ages = (grid.ravel() for grid in np.mgrid[0:2, FIRST_YEAR:2091, 40 : _OLDEST + 1])
    q = -np.expm1(-_base_hazard(is_female == 1, ages) * np.exp(-_IMPROVEMENT * (years - FIRST_YEAR)))
    table = {"sex": np.where(is_female, "female", "male"), "year": years, "age": ages}
    return pd.DataFrame(table | {"qx": np.where(ages == _OLDEST, 1, q)}).to_csv(index=False).encode()


@cache
def reference() -> mc.Basis:
    return mc.read_basis(("reference.csv", reference_file()))


def effect_of_amount(amounts: Floats) -> Floats:
    """Return the log of a pension's relativity before it fades. It flattens for the smallest pensions."""
    size = np.log(amounts / _TYPICAL_AMOUNT)
    return -0.22 * size - 0.025 * size**2


@dataclass(frozen=True)
class Scheme:
    """A scheme whose effects fade in this shape, and are `strength` times the usual ones."""

    fade: str
    strength: float = 1.0
    # The log of the scheme's hazard over the reference's at 60. It halves by 95.
    level: float = -0.15

    def log_relativity(self, effects: Floats | float, ages: Floats) -> Floats:
        return self.strength * effects * FADES[self.fade](ages)

    def _hazard(self, lives: pd.DataFrame, ages: Floats, years: Floats) -> Floats:
        own = self.level * np.exp(-(ages - 60) / 50) + self.log_relativity(lives["effect"].to_numpy(), ages)
        trend = -_IMPROVEMENT * (np.floor(years) - FIRST_YEAR)
        return _base_hazard(lives["sex"].to_numpy() == "F", ages) * np.exp(own + trend)

    def lives(self, count: int, seed: int) -> pd.DataFrame:
        """Return so many lives, each with its factors, its age and time of entry, and its time of death if it dies."""
        random = np.random.default_rng(seed)
        is_female = random.random(count) < 0.45
        trade = random.choice(3, count, p=[0.5, 0.35, 0.15])
        is_new = random.random(count) < 0.35
        age = np.where(is_new, random.uniform(57, 67, count), 58 + 42 * random.beta(1.6, 2.6, count))
        is_impaired = random.random(count) < np.array([0.16, 0.09, 0.05])[trade] * np.exp(-(age - 60) / 35)
        amount = np.round(_TYPICAL_AMOUNT * np.exp(random.normal(0.35 * trade - 0.4 * is_female, 0.75)))
        # The idle factors go with the real ones, as they would in life.
        region = np.where(random.random(count) < 0.3, trade, random.integers(0, 8, count))
        is_direct = random.random(count) < np.where(amount > _TYPICAL_AMOUNT, 0.3, 0.6)
        effect = HEALTH["impaired"] * is_impaired + np.array(list(TRADE.values()))[trade] + effect_of_amount(amount)
        lives = pd.DataFrame(
            {
                "sex": pd.Categorical.from_codes(is_female.astype(int), pd.Index(["M", "F"])),
                "health": pd.Categorical.from_codes(is_impaired.astype(int), pd.Index(list(HEALTH))),
                "trade": pd.Categorical.from_codes(trade, pd.Index(list(TRADE))),
                "amount": amount,
                "region": pd.Categorical.from_codes(region, pd.Index([f"R{number}" for number in range(8)])),
                "channel": pd.Categorical.from_codes(is_direct.astype(int), pd.Index(["broker", "direct"])),
                "effect": effect,
                "age": age,
                "entry": np.where(is_new, random.uniform(FIRST_YEAR, LAST_YEAR + 1, count), FIRST_YEAR),
            }
        )
        return lives.assign(death=self._deaths(lives, random.exponential(size=count)))

    def _deaths(self, lives: pd.DataFrame, hazard_left: Floats) -> Floats:
        """Return the time at which each life's hazard adds up to its draw, or NaN if it outlives the study."""
        now, birth = lives["entry"].to_numpy().copy(), (lives["entry"] - lives["age"]).to_numpy()
        death = np.full(len(lives), np.nan)
        alive = np.arange(len(lives))
        of_hazard = pd.DataFrame({"sex": lives["sex"].astype("str").to_numpy(dtype="U1"), "effect": lives["effect"]})
        while len(alive):
            start, born = now[alive], birth[alive]
            end = np.minimum(np.floor(start + 1e-9) + 1, born + np.floor(start - born + 1e-9) + 1)
            middle = (start + end) / 2
            hazard = self._hazard(of_hazard.iloc[alive], middle - born, middle)
            dies = hazard * (end - start) > hazard_left[alive]
            death[alive[dies]] = (start + hazard_left[alive] / hazard)[dies]
            hazard_left[alive] -= hazard * (end - start)
            now[alive] = end
            alive = alive[~dies & (end < LAST_YEAR + 1)]
        return death

    def true_values(self, book: pd.DataFrame) -> Floats:
        """Return the value of each yearly pension in advance, of lives at whole ages."""
        alive, value = np.ones(len(book)), np.zeros(len(book))
        for year in range(_OLDEST - int(book["age"].min()) + 1):
            value += alive / (1 + INTEREST) ** year
            ages = book["age"].to_numpy() + year
            hazard = self._hazard(book, ages + 0.5, np.full(len(book), LAST_YEAR + 1 + year))
            alive *= np.where(ages < _OLDEST, np.exp(-hazard), 0)
        return value * book["amount"].to_numpy()


def _dates(times: pd.Series) -> pd.Series:
    days = np.floor((times - FIRST_YEAR) * _DAYS + 1e-6)
    return pd.Timestamp(FIRST_YEAR, 1, 1) + pd.to_timedelta(days, unit="D")


def records_of(lives: pd.DataFrame) -> pd.DataFrame:
    """Return lives as plain records."""
    last_day = pd.Timestamp(DATE)
    dates = {
        "birth_date": _dates(lives["entry"] - lives["age"]),
        "entry_date": _dates(lives["entry"]).clip(upper=last_day),
        "exit_date": _dates(lives["death"]).fillna(last_day).clip(upper=last_day),
    }
    return lives[["sex", *FACTORS]].assign(**dates, died=lives["death"].notna().astype(int))


def book_of(lives: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return some of the survivors, each at the whole age that it has at the study's end."""
    survivors = lives[lives["death"].isna()].head(most).reset_index(drop=True)
    return survivors.assign(age=np.floor(survivors["age"] + LAST_YEAR + 1 - survivors["entry"]))


def as_book(book: pd.DataFrame) -> mc.Book:
    columns = book[["sex", "age", *FACTORS]].rename(columns={"amount": "annual_amount"})
    return mc.read_book(columns.assign(frequency=1), keep=["health", "trade", *IDLE])
