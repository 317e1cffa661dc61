"""Warnings and notes as data. Code reads a finding's `code`, `severity`, `concerns` and `remedies`, never its words.

Each kind is declared once, beside the code that finds it. Its row in docs/warnings.md is made from that declaration:

    FEW_DEATHS = FindingKind("few-deaths", Severity.CAUTION, "Data", "A population has under 5,000 deaths.")

    FEW_DEATHS.found(f"{label} has {deaths:,} deaths in all.", populations=[label])
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, Piece


class Severity(StrEnum):
    """How far a finding puts the numbers in doubt, from the most to the least. All but a note are warnings."""

    # The numbers are wrong or incomplete.
    GRAVE = "grave"
    # They rest on a shock, or on a trend that cannot be trusted.
    SERIOUS = "serious"
    # They are less certain than they look.
    CAUTION = "caution"
    # Something was left out or assumed.
    NOTE = "note"


class Concerns(NamedTuple):
    """What a finding is about: models and settings by name, populations by label, and calendar years."""

    models: tuple[str, ...] = ()
    populations: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    settings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remedy:
    """A change to the Study that answers a finding. The dashboard shows it as a button with this caption.

    A setting is named by its path in the Study, such as 'model' or 'fit.weights', or in the view, as 'view.measure'.
    `changes` gives settings new values: None stands for the default, and at one end of a span it keeps that end.
    `adds` adds items to settings that are lists. `page` names another page to open.
    """

    caption: str
    changes: dict[str, Any] = field(default_factory=dict)
    adds: dict[str, list[Any]] = field(default_factory=dict)
    page: str = ""


COMPARE_MODELS = Remedy("Compare models", page="validation")
TAKE_BOTH_SEXES = Remedy("Take both sexes", {"selection.sex": ["male", "female"]})


def leave_out(years: Iterable[int], setting: str = "fit.exclude_years") -> Remedy:
    """Return the remedy that leaves these years out, beside any that are left out already."""
    ordered = sorted(map(int, years))
    return Remedy(f"Leave out {listing(ordered)}", adds={setting: ordered})


class Finding(Message):
    """A warning or a note. It is a `str`, and also says as data what was found and what can be done about it.

    Attributes
    ----------
    code : str
        The kind of finding, such as 'shock'. A code stays the same when its sentence is reworded.
    severity : str
        'grave', 'serious' or 'caution' for a warning, and otherwise 'note'.
    concerns : tuple
        What it is about, in the fields `models`, `populations`, `years` and `settings`.
    remedies : tuple
        What can be done. Each has a `caption`, the settings that it `changes`, the items that it `adds` to lists, and
        the `page` that it opens. A setting is named by its path in a Study.

    Examples
    --------
    >>> import warnings
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="male", ages=(60, 89), years=(1990, 2021))
    >>> with warnings.catch_warnings(action="ignore"):
    ...     forecast = mc.forecast("lc-poisson", data)
    >>> (shock,) = [finding for finding in forecast.warnings if finding.code == "shock"]
    >>> shock.concerns.years
    (2020, 2021)
    >>> shock.remedies[0].adds
    {'fit.exclude_years': [2020, 2021]}
    """

    __module__ = "mortality_core"

    code: str
    severity: Severity
    concerns: Concerns
    remedies: tuple[Remedy, ...]

    def __new__(
        cls,
        *parts: str | Piece,
        code: str = "note",
        severity: Severity = Severity.NOTE,
        concerns: Concerns = Concerns(),  # noqa: B008 - a tuple cannot be changed
        remedies: Iterable[Remedy] = (),
    ) -> Self:
        finding = super().__new__(cls, *parts)
        finding.code = code
        finding.severity = severity
        finding.concerns = concerns
        finding.remedies = tuple(remedies)
        return finding


@dataclass(frozen=True)
class FindingKind:
    """The declaration of one kind of finding.

    The manual lists it under `topic`, such as 'Forecast' or 'Records'. `when` says there, in a sentence or two, when it
    is found.
    """

    code: str
    severity: Severity
    topic: str
    when: str

    def found(
        self,
        *parts: str,
        models: Iterable[str] = (),
        populations: Iterable[str] = (),
        years: Iterable[int] = (),
        settings: Iterable[str] = (),
        remedies: Iterable[Remedy] = (),
    ) -> Finding:
        """Return a finding of this kind, whose sentence is put together from `parts` as a `Message` is."""
        concerns = Concerns(
            tuple(map(str, models)), tuple(map(str, populations)), tuple(map(int, years)), tuple(settings)
        )
        return Finding(*parts, code=self.code, severity=self.severity, concerns=concerns, remedies=remedies)

    def among(self, texts: Iterable[str]) -> list[Finding]:
        """Return those of these warnings or notes that are of this kind."""
        return [text for text in texts if isinstance(text, Finding) and text.code == self.code]


def reworded(finding: Finding, *parts: str) -> Finding:
    """Return the same finding in other words, such as `reworded(fault, f"On fold {number}, ", fault)`."""
    return Finding(
        *parts, code=finding.code, severity=finding.severity, concerns=finding.concerns, remedies=finding.remedies
    )


def as_notes(texts: Iterable[str]) -> list[Finding]:
    """Return each text once, as a finding. Text of no declared kind gets the code 'note'."""
    return [text if isinstance(text, Finding) else Finding(text) for text in dict.fromkeys(texts) if text]


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Return each finding once, by severity. Those of one severity keep their order."""
    severities = list(Severity)
    return sorted(dict.fromkeys(findings), key=lambda finding: severities.index(finding.severity))
