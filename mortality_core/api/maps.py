"""Observed values by area, on a map."""

from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Literal, NamedTuple

import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, gravest_first
from mortality_core._util.notebook import summary_html
from mortality_core.api.arguments import checked_data
from mortality_core.checks.verdicts import carrying, issue
from mortality_core.data.boundaries import Boundaries, read_boundaries
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.read import content_of
from mortality_core.reporting.cards.map_cards import cards_of_layer
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places, places_of
from mortality_core.reporting.maps.subjects import SUBJECTS
from mortality_core.reporting.plots import plot_among
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument
from mortality_core.study.study_run import StudyRun

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Each value's subject, and the view's estimate of it.
VALUES = {
    "life-expectancy": ("observed", "shrunk"),
    "crude-ratio": ("ratio", "crude"),
    "shrunk-ratio": ("ratio", "shrunk"),
    "smoothed-ratio": ("ratio", "smoothed"),
}
_EVIDENCE = ["lower_95", "upper_95", "deaths", "expected", "beyond_chance"]


class _OfOneSex(NamedTuple):
    scene: Scene
    places: Places
    layer: Layer


class AreaMap:
    """A value for each area, from `map_areas`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.map_areas(mc.load("spain-simulated"))
    AreaMap(Life expectancy at 65 in 2020, 17 on the map)
    """

    __module__ = "mortality_core"

    def __init__(self, _data: MortalityData, _view: View) -> None:
        self._data = _data
        results = StudyRun(StudyDocument(), _data, {})
        self._maps: dict[str, _OfOneSex] = {}
        for sex in dict.fromkeys(population.sex for population in _data.populations):
            scene = Scene(results, _view.but(map_sex=sex))
            places = places_of(scene)
            layer = SUBJECTS[str(_view.colour_by)].layer(scene, places)
            if layer.why_empty:
                raise MortalityError(layer.why_empty)
            self._maps[sex] = _OfOneSex(scene, places, layer)

    def __repr__(self) -> str:
        return f"AreaMap({self._caption})"

    def _repr_html_(self) -> str:
        return summary_html(self._caption, {}, self.warnings)

    @property
    def _caption(self) -> str:
        return f"{self._title}, {len(self._first.places.areas):,} on the map"

    @property
    def _title(self) -> str:
        return self._first.layer.title

    @property
    def _first(self) -> _OfOneSex:
        return next(iter(self._maps.values()))

    @property
    def warnings(self) -> list[Finding]:
        """What puts the values, or their places on the map, in doubt.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.map_areas(mc.load("spain-simulated")).warnings
        []
        """
        found = [warning for _, places, layer in self._maps.values() for warning in (*layer.warnings, *places.warnings)]
        return gravest_first(found)

    @property
    def unmatched(self) -> list[str]:
        """The names of the populations that have no area. Their total needs none, and is not listed.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.map_areas(mc.load("spain-simulated")).unmatched
        []
        """
        names = [
            population.name
            for _, places, _ in self._maps.values()
            for label, population in places.populations.items()
            if label not in places.areas
        ]
        return list(dict.fromkeys(names))

    def to_frame(self) -> pd.DataFrame:
        """Return the values as a tidy table.

        Returns
        -------
        pandas.DataFrame
            population, sex, area, value, lower_95, upper_95, deaths, expected and beyond_chance, which is 1 for more
            deaths than chance explains and -1 for fewer. `area` is missing for a population that is not on the map, and
            the last five are missing where the data have no counts.

        Examples
        --------
        >>> import mortality_core as mc
        >>> table = mc.map_areas(mc.load("spain-simulated").select(sex="female")).to_frame()
        >>> table.loc[1:2, ["area", "value", "lower_95", "upper_95"]].round(1)
                area  value  lower_95  upper_95
        1  Andalucía   23.7      23.6      23.8
        2     Aragón   23.9      23.7      24.2
        """
        frames = []
        for sex, (_, places, layer) in self._maps.items():
            labelled = zip(self._data.labels, self._data.populations, strict=True)
            names = pd.Series({label: population.name for label, population in labelled if population.sex == sex})
            areas = places.boundaries.areas if places.boundaries else []
            on_the_map = pd.Series({label: areas[area].name for label, area in places.areas.items()}, dtype="str")
            columns = {"population": names, "sex": sex, "area": on_the_map, "value": layer.values}
            evidence = pd.DataFrame() if layer.evidence is None else layer.evidence
            frames.append(pd.DataFrame(columns, names.index).join(evidence.reindex(names.index, columns=_EVIDENCE)))
        return carrying(pd.concat(frames, ignore_index=True), self.warnings)

    def plot(self, name: Literal["map", "ranking", "funnel"] = "map", *, sex: str | None = None) -> "Figure":
        """Draw the map, the areas ranked with their intervals, or the funnel plot.

        Parameters
        ----------
        name : {"map", "ranking", "funnel"}, default "map"
            The funnel needs counts of deaths.
        sex : str, optional
            By default the data's first.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.map_areas(mc.load("spain-simulated")).plot(sex="female").layout.title.text
        'Life expectancy at 65 in 2020, females'
        """
        if sex is not None and sex not in self._maps:
            raise MortalityError(unknown("sex", sex, self._maps))
        of_one_sex = self._first if sex is None else self._maps[sex]
        if name == "map" and not of_one_sex.places.areas:
            raise MortalityError(of_one_sex.places.warnings[0])
        return plot_among(cards_of_layer(*of_one_sex), name, of_one_sex.scene.results.caveat())

    def _area_columns(self) -> list[dict[str, str]]:
        """Return what a user's boundaries say of each area in `to_frame`, so that a join can be checked."""
        return [
            places.boundaries.areas[area].labels
            for _, places, _ in self._maps.values()
            if places.boundaries
            for area in places.areas.values()
        ]

    def _figures(self) -> "list[Figure]":
        """Return every figure that there is, for each sex."""
        return [
            plot_among([card], card.name, of_one_sex.scene.results.caveat())
            for of_one_sex in self._maps.values()
            for card in cards_of_layer(*of_one_sex)
            if card.figure
        ]


def boundaries_in(file: str | PathLike[str] | None) -> Boundaries | None:
    return None if file is None else read_boundaries(*content_of(file))


def map_areas(
    data: MortalityData,
    value: Literal["life-expectancy", "crude-ratio", "shrunk-ratio", "smoothed-ratio"] = "life-expectancy",
    *,
    age: int | None = None,
    year: int | None = None,
    pooled_years: int = 1,
    boundaries: str | PathLike[str] | None = None,
    join: str | None = None,
    level: int | None = None,
) -> AreaMap:
    """Map what the data show, with no model: life expectancy, or the ratio of deaths to those of the whole.

    For a model's parameters or errors on a map, use `Results.figures("map")`.

    Parameters
    ----------
    data : MortalityData
        A population for each area, and perhaps their total.
    value : {"life-expectancy", "crude-ratio", "shrunk-ratio", "smoothed-ratio"}, default "life-expectancy"
        A ratio needs counts. It is as observed, shrunk towards the mean, or smoothed over neighbouring areas.
    age : int, optional
        The age of the life expectancy: by default 65. It must be the first of an age group. A ratio takes all the
        data's ages.
    year : int, optional
        By default the last.
    pooled_years : int, default 1
        How many years up to that one are pooled.
    boundaries : str or Path, optional
        A zipped shapefile, a GeoPackage, GeoJSON or TopoJSON. By default the data's own, or else a built-in map.
    join : str, optional
        The column of the boundaries that has the populations' names or codes; by default the one that joins best.
    level : int, optional
        Their level, from 0, where areas lie within others; by default the one that joins best.

    Returns
    -------
    AreaMap

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("spain-simulated").select(sex="male")
    >>> mapped = mc.map_areas(data, "smoothed-ratio", pooled_years=3)
    >>> mapped.plot().layout.title.text
    'Ratio of deaths in 2018-2020, smoothed, males'
    """
    data = checked_data(data)
    if value not in VALUES:
        raise MortalityError(unknown("value", value, VALUES))
    subject, estimate = VALUES[value]
    chosen = {"at_age": age, "at_year": year, "pooled_years": pooled_years, "join": join, "level": level}
    view = View.of({"colour_by": subject, "estimate": estimate} | chosen)
    view.check_against(data)
    if age is not None and subject == "ratio":
        raise MortalityError("A ratio takes all the data's ages. Select those that you want, in place of one age.")
    if age is not None and age not in data.ages:
        group = data.age_labels[view.age_position(data)]
        raise MortalityError(f"Age {age} lies within the group {group}. Choose the first age of a group.")
    data = replace(data, boundaries=boundaries_in(boundaries) or data.boundaries)
    if data.boundaries is None and (join is not None or level is not None):
        raise MortalityError("A column or a level can be chosen only in boundaries of your own. Give those too.")
    mapped = AreaMap(data, view)
    issue(lambda: mapped.warnings)
    return mapped
