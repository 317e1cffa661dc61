"""The boundaries that a map is drawn on, and each population's area among them."""

from collections import Counter
from dataclasses import dataclass, field

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.data.boundaries import Boundaries, best_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.reporting.view import Scene

NOT_ON_THE_MAP = FindingKind(
    "not-on-the-map", Severity.CAUTION, "Map", "A population matches no area, or the same area as another."
)
RIVAL_COLUMN = FindingKind(
    "rival-column", Severity.CAUTION, "Map", "Two columns of the boundaries join as many populations, to other areas."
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
    people = list(populations.values())
    chosen = scene.boundaries or data.boundaries
    if chosen is None:
        return _placed(sex, populations, best_boundaries(people))
    places = _placed(sex, populations, chosen, view.join, view.level)
    is_steered = view.join is not None or view.level is not None
    if places.areas or is_steered or not scene.boundaries:
        return places
    others = _placed(sex, populations, data.boundaries or best_boundaries(people))
    if not others.areas:
        return places
    warning = OTHER_BOUNDARIES.found("Your boundaries match none of these populations, so the usual map is drawn.")
    return Places(sex, populations, others.boundaries, others.areas, others.column, (warning, *others.warnings))


def _placed(
    sex: str,
    populations: dict[str, Population],
    boundaries: Boundaries | None,
    column: str | None = None,
    level: int | None = None,
) -> Places:
    if boundaries is None:
        return Places(sex, populations, warnings=(_none_matches(populations, "You can give your own boundaries."),))
    join = boundaries.join(list(populations.values()), column, level)
    claims = Counter(join.areas)
    found = {label: area for label, area in zip(populations, join.areas, strict=True) if area is not None}
    areas = {label: area for label, area in found.items() if claims[area] == 1}
    if not found:
        examples = listing((area.name for area in boundaries.areas), 4)
        warning = _none_matches(populations, f"The boundaries have areas such as {examples}.")
        return Places(sex, populations, boundaries, warnings=(warning,))

    warnings = []
    unmatched = [label for label in populations if label not in found]
    sharing = [label for label in found if label not in areas]
    for labels, reason in ((unmatched, "no area of that name or code"), (sharing, "the same area as another")):
        if labels:
            sentence = f"Not on the map, with {reason}: {listing(labels, 12)}."
            warnings.append(NOT_ON_THE_MAP.found(sentence, populations=labels))
    if join.rival:
        sentence = f"The map is joined by its column '{join.column}', but '{join.rival}' joins as many, to other areas."
        remedies = [Remedy(f"Join by {name}", {"view.join": name}) for name in (join.column, join.rival)]
        warnings.append(RIVAL_COLUMN.found(sentence, " Choose the right one.", remedies=remedies))
    return Places(sex, populations, boundaries, areas, join.column, tuple(warnings))


def _none_matches(populations: dict[str, Population], advice: str) -> Finding:
    return NOT_ON_THE_MAP.found(
        f"No map matches these names: {listing(populations, 6)}. {advice}", populations=populations
    )
