"""What a check can be about. A subject is a decorator, which has the judge ask the check of every such result.

@THE_DATA
def few_deaths(judged: JudgedForecast, use: Use) -> Finding | None: ...
"""

from collections.abc import Callable
from typing import Generic, ParamSpec

from mortality_core._util.findings import Finding
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judged import JudgedForecast, Use
from mortality_core.fitting.fitted import Fitted

Arguments = ParamSpec("Arguments")


class Subject(Generic[Arguments]):
    """The checks that take the same arguments, and are asked together."""

    def __init__(self) -> None:
        self.checks: list[Callable[Arguments, Finding | None]] = []

    def __call__(self, check: Callable[Arguments, Finding | None]) -> Callable[Arguments, Finding | None]:
        self.checks.append(check)
        return check

    def findings(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> list[Finding]:
        """Return what the checks find, module by module and in the order in which they are written."""
        checks = sorted(self.checks, key=lambda check: check.__module__)
        answers = [check(*arguments, **keywords) for check in checks]
        return [finding for finding in answers if finding is not None]


# A model's fit to the years that it has seen.
THE_FIT: Subject[[Fitted]] = Subject()
# The data and the years behind a forecast, which the models of one contest have in common.
THE_DATA: Subject[[JudgedForecast, Use]] = Subject()
# What one model's forecast makes of those data.
THE_MODEL: Subject[[JudgedForecast, Use]] = Subject()
# A finished life table, whether it is a model's or observed.
THE_TABLE: Subject[[Valuer]] = Subject()
