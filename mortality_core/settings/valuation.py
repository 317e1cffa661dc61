"""The settings of tables and values."""

from typing import Literal

from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Panel, setting


class Valuation(Options):
    """The life and the contract that tables and values are for."""

    age: int | None = setting(65, "The life's age.", ge=0, le=130, panel=Panel.CONTRACT)
    year: int | None = setting(
        None,
        "The valuation year; by default the forecast's first, or the last one observed.",
        ge=1000,
        le=2999,
        label="Valuation year",
        panel=Panel.CONTRACT,
    )
    cohort: bool = setting(
        False,
        "Follow the life through later years, instead of one year's rates.",
        label="Cohort basis",
        tip="Follow the life through later years' rates. Off: one year's rates throughout.",
        panel=Panel.CONTRACT,
    )
    interest: float = setting(
        0.02,
        "The yearly rate as a fraction: 0.02 is 2%.",
        gt=-0.2,
        lt=1,
        label="Interest, %",
        panel=Panel.CONTRACT,
        percent=True,
    )
    term: int | None = setting(
        None,
        "Years of cover; by default for life.",
        ge=1,
        le=131,
        label="Term, years",
        panel=Panel.CONTRACT,
        placeholder="for life",
    )
    deferred: int = setting(
        0, "Years before the cover starts.", ge=0, le=130, label="Deferred, years", panel=Panel.CONTRACT
    )
    closure: Literal["anchored", "kannisto"] = setting(
        "anchored",
        "How a table goes on beyond its last reliable age: Kannisto's curve held to the usual level at 110, or plain.",
        label="Oldest ages",
        choices={"anchored": "Kannisto, held to the usual level at 110", "kannisto": "Kannisto, plain"},
    )
    paths: int = setting(
        10_000, "Simulated paths behind the bands and the quantile.", ge=200, le=100_000, label="Simulated paths"
    )
