"""The settings that choose a part of the data."""

from functools import partial

from mortality_core._util.messages import setting_name
from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.settings.parsers import parse_span


class Selection(Options):
    """The part of the data that is studied; by default, all."""

    sex: Names = setting(
        (),
        "male, female or total.",
        panel=Panel.DATA,
        when=lambda form: len({p.sex for p in form.whole.populations}) > 1,
    )
    populations: Names = setting(
        (),
        "Names or codes.",
        panel=Panel.DATA,
        flag="--population",
        key="population",
        when=lambda form: len({p.name for p in form.whole.populations}) > 1,
    )
    ages: tuple[int, int] | None = setting(
        None,
        "The first and last age.",
        panel=Panel.DATA,
        parse=partial(parse_span, what=setting_name("--ages")),
        example="55-89",
        when=lambda form: len(form.whole.ages) > 1,
    )
    years: tuple[int, int] | None = setting(
        None,
        "The first and last year.",
        panel=Panel.DATA,
        parse=partial(parse_span, what=setting_name("--years")),
        example="1961-2011",
        when=lambda form: len(form.whole.years) > 1,
    )
