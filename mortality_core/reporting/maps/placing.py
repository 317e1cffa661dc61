"""The boundaries that a map is drawn on, and each population's area among them."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.data.areas import Area
from mortality_core.data.boundaries import Boundaries, best_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.data.names import words_of
from mortality_core.reporting.view import Scene

NOT_ON_THE_MAP = FindingKind(
    "not-on-the-map", Severity.CAUTION, "Map", "A population matches no area, or the same area as another."
)
RIVAL_COLUMN = FindingKind(
    "rival-column", Severity.CAUTION, "Map", "Two columns of the boundaries join as many populations, to other areas."
)
# A built-in map that fewer of the names match may be of other places.
_SURE_SHARE = 0.75
DOUBTFUL_JOIN = FindingKind(
    "doubtful-join",
    Severity.CAUTION,
    "Map",
    f"A name matches an area only without its brackets, or under {_SURE_SHARE:.0%} of them match a built-in map.",
)
OTHER_BOUNDARIES = FindingKind(
    "other-boundaries", Severity.CAUTION, "Map", "The chosen boundaries match no population, so others are drawn."
)


@dataclass(frozen=True)
class Places:
    """The populations of the sex on the map, by their labels. The total of the others is not among them."""

    sex: str
    populations: dict[str, Population]
    boundaries: Boundaries | None = None
    # The position of each one's area, for those that have one.
    areas: dict[str, int] = field(default_factory=dict)
    # The column of a user's map by which they are joined.
    column: str = ""
    warnings: tuple[Finding, ...] = ()


def places_of(scene: Scene) -> Places:
    """Place the populations on the scene's boundaries, or else on the data's own, or else on a built-in map."""
    data, view = scene.data, scene.view
    sex = view.sex_on_the_map(data)
    labelled = {label: one for label, one in zip(data.labels, data.populations, strict=True) if one.sex == sex}
    populations = {label: one for label, one in labelled.items() if one.name != data.total} or labelled
    chosen = scene.boundaries or data.boundaries
    if chosen is None:
        return _on_a_built_in_map(sex, populations)
    places = _placed(sex, populations, chosen, view.join, view.level)
    if places.areas or not scene.boundaries:
        return places
    others = _placed(sex, populations, data.boundaries) if data.boundaries else _on_a_built_in_map(sex, populations)
    if not others.areas:
        return places
    warning = OTHER_BOUNDARIES.found("Your boundaries match none of these populations, so the usual map is drawn.")
    return replace(others, warnings=(warning, *others.warnings))


def _on_a_built_in_map(sex: str, populations: dict[str, Population]) -> Places:
    boundaries = best_boundaries(list(populations.values()))
    if boundaries is None:
        return Places(sex, populations, warnings=(_none_matches(populations, "You can give your own boundaries."),))
    places = _placed(sex, populations, boundaries)
    if not 0 < len(places.areas) < _SURE_SHARE * len(populations):
        return places
    sentence = "Only some names match a built-in map, so it may show namesakes in another country. Check it."
    return replace(places, warnings=(DOUBTFUL_JOIN.found(sentence, populations=places.areas), *places.warnings))


def _placed(
    sex: str,
    populations: dict[str, Population],
    boundaries: Boundaries,
    column: str | None = None,
    level: int | None = None,
) -> Places:
    join = boundaries.join(list(populations.values()), column, level)
    found = {label: area for label, area in zip(populations, join.areas, strict=True) if area is not None}
    # A name also matches without its brackets, though 'Frankfurt (Oder)' is not 'Frankfurt (Main)'.
    loose = [
        label for label, area in found.items() if _has_unmatched_brackets(populations[label], boundaries.areas[area])
    ]
    found = {
        label: area for label, area in found.items() if label not in loose or "(" not in boundaries.areas[area].name
    }
    if not found:
        examples = listing((area.name for area in boundaries.areas), 4)
        warning = _none_matches(populations, f"The boundaries have areas such as {examples}.")
        return Places(sex, populations, boundaries, warnings=(warning,))

    claims = Counter(found.values())
    areas = {label: area for label, area in found.items() if claims[area] == 1}
    warnings = []
    unmatched = [label for label in populations if label not in found]
    sharing = [label for label in found if label not in areas]
    for labels, reason in ((unmatched, "no area of that name or code"), (sharing, "the same area as another")):
        if labels:
            sentence = f"Not on the map, with {reason}: {listing(labels, 12)}."
            warnings.append(NOT_ON_THE_MAP.found(sentence, populations=labels))
    taken_for = {label: f"{label} on {boundaries.areas[areas[label]].name}" for label in loose if label in areas}
    if taken_for:
        sentence = f"Check these, which match only without their brackets: {listing(taken_for.values(), 4)}."
        warnings.append(DOUBTFUL_JOIN.found(sentence, populations=taken_for))
    if join.rival:
        sentence = f"The map is joined by its column '{join.column}', but '{join.rival}' joins as many, to other areas."
        remedies = [Remedy(f"Join by {name}", {"view.join": name}) for name in (join.column, join.rival)]
        warnings.append(RIVAL_COLUMN.found(sentence, " Choose the right one.", remedies=remedies))
    return Places(sex, populations, boundaries, areas, join.column, tuple(warnings))


def _has_unmatched_brackets(population: Population, area: Area) -> bool:
    """Tell whether a name has words in brackets that its area lacks, and no code bears out the match."""
    in_brackets = " ".join(re.findall(r"\((.*?)\)", population.name))
    if not in_brackets or (population.code and population.code in area.aliases):
        return False
    return not words_of(in_brackets) <= words_of(" ".join([area.name, *area.aliases]))


def _none_matches(populations: dict[str, Population], advice: str) -> Finding:
    return NOT_ON_THE_MAP.found(
        f"No map matches these names: {listing(populations, 6)}. {advice}", populations=populations
    )
