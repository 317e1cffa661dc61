"""The remedies that several checks offer."""

from typing import NamedTuple

from mortality_core._util.findings import Remedy
from mortality_core._util.messages import either
from mortality_core.models.catalogue import AUTO

THE_AUTOMATIC_MODEL = either(AUTO, "the automatic model")
USE_AUTO = Remedy("Use the automatic model", {"model": AUTO, "auto_rule": None})
TAKE_PENSION_AGES = Remedy("Take ages 50 to 99", {"selection.ages": [50, 99]})


class Advice(NamedTuple):
    """What a warning tells its reader to do, in words and as remedies."""

    words: str
    remedies: tuple[Remedy, ...] = ()
