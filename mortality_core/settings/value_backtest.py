"""The settings of a backtest of values."""

from functools import partial

from mortality_core._util.messages import setting_name
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting
from mortality_core.settings.parsers import parse_numbers


class ValueBacktest(Options):
    """The life, the contract and the past dates. A date is the last year that the model sees."""

    age: int | None = setting(None, "The life's age; by default 65, or the nearest that the data have.", ge=0, le=110)
    interest: float = setting(0.02, "The yearly rate as a fraction: 0.02 is 2%.", gt=-0.2, lt=1)
    term: int | None = setting(
        None, "The annuity's years; by default 20, or less where the data are short.", ge=2, le=100
    )
    origins: tuple[int, ...] = setting(
        (),
        "The dates; by default every fifth year back from the latest that can be tested.",
        parse=partial(parse_numbers, what=setting_name("--origins")),
        example="1979,1989,1999",
    )
    dates: int = setting(6, "The most dates that are chosen by default.", ge=1, le=100)
    window: int | None = setting(None, "Train on the last N years before each date only.", ge=3)
    paths: int = setting(2000, "Simulated paths behind the bands.", ge=200, le=100_000)
