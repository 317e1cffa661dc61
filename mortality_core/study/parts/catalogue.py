"""Every kind of part, and how one is computed and recognised again."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core.data.mortality_data import MortalityData
from mortality_core.study.document import StudyDocument
from mortality_core.study.inputs import NO_INPUTS, Inputs
from mortality_core.study.parts.factors import FACTORS
from mortality_core.study.parts.fit import FIT
from mortality_core.study.parts.forecast import FORECAST
from mortality_core.study.parts.part import Part
from mortality_core.study.parts.pensions import BOOK, PENSION
from mortality_core.study.parts.portfolio import PORTFOLIO
from mortality_core.study.parts.summary import SUMMARY
from mortality_core.study.parts.tables import TABLES
from mortality_core.study.parts.validation import VALIDATION
from mortality_core.study.parts.year_end import YEAR_END
from mortality_core.study.remembering import MEMORY
from mortality_core.study.steps import Steps

PARTS = {
    kind.name: kind
    for kind in (FIT, FORECAST, VALIDATION, TABLES, PENSION, PORTFOLIO, FACTORS, BOOK, YEAR_END, SUMMARY)
}


def parts_of(study: StudyDocument) -> list[str]:
    """Return the names of the parts that this Study has."""
    return [name for name, kind in PARTS.items() if kind.section is None or getattr(study, kind.section)]


def values_a_book(part: str | None) -> bool:
    return part is not None and "book" in PARTS[part].inputs


def settings_of(part: str, study: StudyDocument) -> dict[str, Any]:
    """Return, as JSON, those of the Study's settings that the part depends on."""
    return study.model_dump(mode="json", include=PARTS[part].depends_on)


@cache
def _code_digest() -> str:
    """Return the hash of the library's source, so that a corrected library never serves the faulty one's results."""
    library = next(folder for folder in Path(__file__).parents if folder.name == "mortality_core")
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(library.rglob("*.py")))).hexdigest()


def _inputs_taken(part: str, inputs: Inputs) -> dict[str, Any]:
    """Return the further inputs that the part declares, by name."""
    return {name: getattr(inputs, name) for name in PARTS[part].inputs}


def part_key(part: str, study: StudyDocument, data: MortalityData, inputs: Inputs = NO_INPUTS) -> str:
    """Return a key that is equal for identical work by one version of the product."""
    if study.validation and part == VALIDATION.name:
        # Lengths that were left to the data, and the same lengths spelled out, are the same work.
        years = len(data._years_with_data(study.fit.exclude_years))
        study = study.but(validation=study.validation.but(**study.validation.lengths(years)))
    work: list[Any] = [_code_digest(), part, data.fingerprint, data.given, settings_of(part, study)]
    # A part quotes these, so the same numbers under another owner's file name must not share it.
    work += [data.name, data.simulated, data.notes]
    work += [getattr(further, "fingerprint", "") for further in _inputs_taken(part, inputs).values()]
    return hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()


def compute(part: str, study: StudyDocument, data: MortalityData, inputs: Inputs = NO_INPUTS) -> Part:
    """Compute one part. A refusal is a result too, so that it spoils no other part."""
    steps = Steps(study, data, Inputs(**_inputs_taken(part, inputs)))
    try:
        with MEMORY.in_use():
            computed = PARTS[part].compute(steps)
    except MortalityError as error:
        return Part.refused(message_of(error))
    except np.linalg.LinAlgError:
        return Part.refused("These data do not determine the model. Try a simpler model, or more years.")
    return Part(computed.facts, {name: _without_attrs(table) for name, table in computed.tables.items()})


def _without_attrs(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with no `attrs`. The facts hold what there is to say, and `StudyRun.table` puts it back."""
    bare = table.copy(deep=False)
    bare.attrs = {}
    return bare
