"""Each kind of basis as JSON and arrays, and back.

A basis is a stack of layers: a law, a table or frozen rates at the bottom, and above it any adjustment, own table or
factor model. Each layer is an object with a `kind`, and with the layer that it rests on under `on`. It names its arrays
by their numbers. The names and the meanings here are a stored format: add to them, but change none.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message
from mortality_core._util.stored_messages import restored, stored
from mortality_core.actuarial.bases.basis import Adjusted, Projected, RateBasis
from mortality_core.actuarial.bases.law import Law
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.mortality_data import Population
from mortality_core.experience.own_table import OwnRates
from mortality_core.experience.related import RelatedRates, Relation
from mortality_core.rating.factors import Factor
from mortality_core.rating.model import FactorModel
from mortality_core.rating.rates import FactorRates
from mortality_core.saved.frozen import PATHS, FrozenRates, FrozenRow, frozen_row, years_of
from mortality_core.settings.forecast import ForecastOptions

Layer = dict[str, Any]
_MOST_POPULATIONS = 40
_ARRAYS_OF_A_MODEL = ("curves", "coefficients", "root", "whole", "whole_root")


@dataclass
class Packer:
    """Turns a basis into layers. It gathers their arrays, the fingerprints of what they were made from, and whether
    any of that was simulated."""

    arrays: list[np.ndarray] = field(default_factory=list)
    made_from: list[dict[str, str]] = field(default_factory=list)
    is_simulated: bool = False

    def _kept(self, array: np.ndarray) -> int:
        self.arrays.append(array)
        return len(self.arrays) - 1

    def _note_source(self, kind: str, name: str, fingerprint: str, *, simulated: bool = False) -> None:
        self.made_from.append({"kind": kind, "name": str(name), "fingerprint": fingerprint})
        self.is_simulated |= simulated

    def layer(self, basis: RateBasis, rows: Collection[int] | None = None) -> Layer:
        """Return a basis's layer. `rows` are those of its populations that are needed; by default all."""
        shared = {"name": stored(Message(basis.name)), "usual_year": basis.usual_year}
        return shared | self._of_its_kind(basis, range(len(basis.populations)) if rows is None else rows)

    def _of_its_kind(self, basis: RateBasis, rows: Collection[int]) -> Layer:
        match basis:
            case Law():
                return {"kind": "law", "parameters": [basis.a, basis.b, basis.c]}
            case StandardTable():
                self._note_source("standard table", basis.name, basis.fingerprint)
                cells = basis.cells.astype(object).where(basis.cells.notna(), None).to_dict("list")
                facts = {"base_year": basis.base_year, "formula": basis.formula, "policy_year": basis.policy_year}
                return {"kind": "table", "cells": cells, "by_birth": basis.by_birth} | facts
            case Scheduled() | FrozenRates():
                return self._frozen(basis, rows)
            case Adjusted():
                earlier = list(self.made_from)
                on = self.layer(basis.basis, rows)
                # A saved basis knows its sources, where its layers know only what was kept of them.
                if basis.made_from:
                    self.made_from = [*earlier, *basis.made_from]
                return {"kind": "adjusted", "multiplier": basis.multiplier, "age_shift": basis.age_shift, "on": on}
            case RelatedRates():
                on = self.layer(basis.reference, {relation.reference_row for relation in basis.relations})
                return {"on": on} | (self._factors(basis) if isinstance(basis, FactorRates) else self._related(basis))
        raise MortalityError(Message(basis.name, " cannot be saved."))

    def _frozen(self, basis: Scheduled | FrozenRates, rows: Collection[int]) -> Layer:
        if isinstance(basis, FrozenRates):
            first_year, frozen = basis.first_year, {row: basis.rows[row] for row in sorted(rows)}
        else:
            if basis.is_uncertain and len(rows) > _MOST_POPULATIONS:
                raise MortalityError(f"A saved forecast has up to {_MOST_POPULATIONS} populations. Select fewer.")
            data, gaps = basis.data, basis.gaps(PATHS) if basis.is_uncertain else None
            self._note_source("data", data.name, data.fingerprint, simulated=data.simulated)
            first_year, frozen = int(years_of(basis)[0]), {row: frozen_row(basis, row, gaps) for row in sorted(rows)}
        layer: Layer = {"kind": "frozen", "populations": basis.populations, "total": basis.total}
        layer |= {"first_year": first_year, "years_left_out": basis.years_left_out, "projected": None}
        if basis.projected:
            options = basis.projected.options.model_dump(mode="json", exclude_defaults=True)
            layer["projected"] = basis.projected._asdict() | {"options": options}
        layer["rows"] = {str(row): [self._kept(array) for array in arrays] for row, arrays in frozen.items()}
        return layer

    def _relations(self, basis: RelatedRates) -> list[Layer]:
        return [
            {"population": population, "reference_row": relation.reference_row, "middle_year": relation.middle_year}
            | {"log_ratio": self._kept(relation.log_ratio), "error_root": self._kept(relation.error_root)}
            for population, relation in zip(basis.populations, basis.relations, strict=True)
        ]

    def _related(self, basis: RelatedRates) -> Layer:
        if isinstance(basis, OwnRates):
            cells = basis.study.cells
            self._note_source("records' cells", cells.name, cells.fingerprint, simulated=cells.simulated)
        elif isinstance(basis.spouses, FactorRates):
            self._note_records(basis.spouses)
        spouses = self._relations(basis.spouses) if isinstance(basis.spouses, RelatedRates) else None
        layer = {"kind": "related", "relations": self._relations(basis), "spouses": spouses}
        return layer | {"named_by": basis.named_by, "fitted_together": basis.fitted_together}

    def _note_records(self, basis: FactorRates) -> None:
        if basis.records:
            name, fingerprint, simulated = basis.records
            self._note_source("records", name, fingerprint, simulated=simulated)

    def _model(self, model: FactorModel) -> Layer:
        arrays = {name: self._kept(getattr(model, name)) for name in _ARRAYS_OF_A_MODEL}
        return {"sexes": model.sexes, "factors": [factor.model_dump(mode="json") for factor in model.factors]} | arrays

    def _factors(self, basis: FactorRates) -> Layer:
        self._note_records(basis)
        places = [[relation.reference_row, relation.middle_year] for relation in basis.relations]
        variants = {name: self._model(model) for name, model in basis.variants.items()}
        return {"kind": "factors", "model": self._model(basis.model), "places": places, "variants": variants}


def unpacked(layer: Layer, arrays: Sequence[np.ndarray]) -> RateBasis:
    """Return the basis of a layer."""
    basis = _of_its_kind(layer, arrays, restored(layer["name"]))
    basis.name = restored(layer["name"])
    basis.usual_year = layer["usual_year"]
    return basis


def _of_its_kind(layer: Layer, arrays: Sequence[np.ndarray], name: str) -> RateBasis:
    match layer["kind"]:
        case "law":
            return Law(*layer["parameters"])
        case "table":
            cells = pd.DataFrame(layer["cells"]).astype({"value": float})
            facts = {fact: layer[fact] for fact in ("base_year", "formula", "policy_year", "by_birth") if fact in layer}
            return StandardTable(str(name), cells, **facts)
        case "frozen":
            return _frozen(layer, arrays, name)
        case "adjusted":
            return Adjusted(unpacked(layer["on"], arrays), layer["multiplier"], layer["age_shift"])
        case "related":
            return _related(layer, arrays, name)
        case "factors":
            model = _model(layer["model"], arrays)
            places = {sex: (row, year) for sex, (row, year) in zip(model.sexes, layer["places"], strict=True)}
            variants = {factor: _model(variant, arrays) for factor, variant in layer["variants"].items()}
            return FactorRates(unpacked(layer["on"], arrays), model, places, variants)
    raise ValueError("unknown kind of layer")


def _frozen(layer: Layer, arrays: Sequence[np.ndarray], name: str) -> FrozenRates:
    rows = {int(row): FrozenRow(*(arrays[number] for number in numbers)) for row, numbers in layer["rows"].items()}
    projected = layer["projected"]
    if projected:
        projected = Projected(**projected | {"options": ForecastOptions.of(projected["options"])})
    populations = tuple(Population(*population) for population in layer["populations"])
    basis = FrozenRates(name, populations, layer["first_year"], rows, projected, layer["years_left_out"])
    basis.total = layer["total"]
    return basis


def _related(layer: Layer, arrays: Sequence[np.ndarray], name: str) -> RelatedRates:
    reference = unpacked(layer["on"], arrays)

    def table_of(entries: list[Layer], spouses: RelatedRates | None = None) -> RelatedRates:
        relations = {
            Population(*entry["population"]): Relation(
                entry["reference_row"], entry["middle_year"], arrays[entry["log_ratio"]], arrays[entry["error_root"]]
            )
            for entry in entries
        }
        return RelatedRates(name, reference, relations, fitted_together=layer["fitted_together"], spouses=spouses)

    basis = table_of(layer["relations"], table_of(layer["spouses"]) if layer["spouses"] else None)
    basis.named_by = tuple(layer["named_by"])
    return basis


def _model(layer: Layer, arrays: Sequence[np.ndarray]) -> FactorModel:
    factors = TypeAdapter(tuple[Factor, ...]).validate_python(layer["factors"])
    numbers = {name: arrays[layer[name]] for name in _ARRAYS_OF_A_MODEL}
    return FactorModel(sexes=tuple(layer["sexes"]), factors=factors, **numbers)
