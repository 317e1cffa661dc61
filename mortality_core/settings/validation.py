"""The settings of a contest between models."""

from functools import partial

from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.settings.parsers import parse_numbers

USUAL_MODELS = ("multiplicative", "additive", "cfm", "joint-k", "acfm")


class Validation(Options):
    """A contest between models. A scheme ignores the settings that it does not need."""

    models: Names = setting(
        USUAL_MODELS,
        "The models that compete.",
        min_length=1,
        max_length=60,
        label="Models to compare",
        panel=Panel.BACKTEST,
        when=lambda form: form.part == "validation",
        flag=None,
    )
    scheme: str = setting(
        "expanding",
        "How the years are split: fixed, expanding, rolling, sliding, to-end, blocked or repeated.",
        panel=Panel.BACKTEST,
    )
    train: int | None = setting(
        None,
        "The first fold's training years; by default up to 25 are left to test.",
        ge=3,
        label="First training years",
        panel=Panel.BACKTEST,
    )
    horizon: int | None = setting(
        None,
        "Test years a fold; by default 5, or less on short data.",
        ge=1,
        label="Years ahead",
        panel=Panel.BACKTEST,
        key="test_years",
    )
    blocks: int = setting(5, "Blocks of the scheme 'blocked'.", ge=2, panel=Panel.BACKTEST)
    repeats: int = setting(100, "Splits of the scheme 'repeated'.", ge=1, le=2000, panel=Panel.BACKTEST)
    train_share: float = setting(
        0.75,
        "The share of years that 'repeated' trains on.",
        gt=0,
        lt=1,
        label="Share of years that train",
        panel=Panel.BACKTEST,
    )
    other_schemes: Names = setting(
        (), "Schemes to show beside the main one, by population.", label="Other schemes to show beside it", flag=None
    )
    age_bands: tuple[int, ...] = setting(
        (50,),
        "The last age of each band but the final one.",
        label="Age bands end at",
        parse=partial(parse_numbers, what="ages"),
        flag=None,
    )
    value_dates: int | None = setting(
        None,
        "Past dates at which annuities and life expectancies are backtested too; by default 1 to 6, as time allows.",
        ge=0,
        le=100,
        label="Dates in the backtest of values",
        placeholder="as time allows",
        flag=None,
    )

    def lengths(self, years: int) -> dict[str, int]:
        """Return `train` and `horizon` for data of this many years."""
        horizon = self.horizon or min(5, max(1, years // 4))
        train = self.train or max(3, min(8, years - horizon), years - max(25, 2 * horizon))
        return {"train": train, "horizon": horizon}
