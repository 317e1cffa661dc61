"""Every kind of part, and how one is computed and recognised again."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mortality_core._util.errors import MortalityError, message_of
from mortality_core.data.mortality_data import MortalityData
from mortality_core.study.document import StudyDocument
from mortality_core.study.inputs import NO_INPUTS, Inputs
from mortality_core.study.parts.fit import FIT
from mortality_core.study.parts.forecast import FORECAST
from mortality_core.study.parts.part import Part
from mortality_core.study.parts.pensions import BOOK, PENSION
from mortality_core.study.parts.portfolio import PORTFOLIO
from mortality_core.study.parts.summary import SUMMARY
from mortality_core.study.parts.tables import TABLES
from mortality_core.study.parts.validation import VALIDATION

PARTS = {kind.name: kind for kind in (FIT, FORECAST, VALIDATION, TABLES, PENSION, PORTFOLIO, BOOK, SUMMARY)}


def parts_of(study: StudyDocument) -> list[str]:
    return [name for name, kind in PARTS.items() if kind.section is None or getattr(study, kind.section)]


def settings_of(part: str, study: StudyDocument) -> dict[str, Any]:
    return study.model_dump(mode="json", include=PARTS[part].depends_on)


@cache
def _code_digest() -> str:
    """So that a corrected library never serves a result cached by the faulty one, whatever the version number."""
    library = next(folder for folder in Path(__file__).parents if folder.name == "mortality_core")
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(library.rglob("*.py")))).hexdigest()


def _taken(part: str, inputs: Inputs) -> dict[str, Any]:
    return {name: getattr(inputs, name) for name in PARTS[part].inputs}


def part_key(part: str, study: StudyDocument, data: MortalityData, inputs: Inputs = NO_INPUTS) -> str:
    """Equal for identical work by one version of the product."""
    if study.validation and part == VALIDATION.name:
        # Lengths that were left to the data, and the same lengths spelled out, are the same work.
        years = len(data._years_with_data(study.fit.exclude_years))
        study = study.but(validation=study.validation.but(**study.validation.lengths(years)))
    work = [_code_digest(), part, data.fingerprint, data.given, settings_of(part, study)]
    work += [getattr(own, "fingerprint", "") for own in _taken(part, inputs).values()]
    return hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()


def compute(part: str, study: StudyDocument, data: MortalityData, inputs: Inputs = NO_INPUTS) -> Part:
    """A refusal is a result too: it spoils no other part."""
    try:
        found = PARTS[part].compute(study, data, **_taken(part, inputs))
    except MortalityError as error:
        found = Part.refused(message_of(error))
    except np.linalg.LinAlgError:
        found = Part.refused("These data do not determine the model. Try a simpler model, or more years.")
    for table in found.tables.values():
        # The facts hold what there is to say, and `StudyRun.table` puts it back.
        table.attrs.clear()
    return found
