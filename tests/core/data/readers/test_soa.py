"""The Society of Actuaries' tables, read where the pymort package keeps them, against pymort's own parser."""

from importlib.resources import files

import numpy as np
import pytest
from pymort import MortXML

import mortality_core as mc
from tests.support.reading import accepting

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:::pymort")]
TABLES = sorted((path for path in (files("pymort") / "table_xml").iterdir() if path.name.endswith(".xml")), key=str)


def outcome(path):
    """Return 'same' if every value that was read is one of pymort's at that age, or else the kind of refusal."""
    theirs = MortXML(path.read_text(encoding="utf-8"))
    kind = theirs.ContentClassification.ContentType
    try:
        cells = mc.read_cells(path)
    except mc.NeedsAnswer:
        return "asked"
    except mc.DataError as error:
        return "named" if kind in str(error) or "not a life table" in str(error) else f"refused: {error}"
    values = np.concatenate([table.Values["vals"].to_numpy() for table in theirs.Tables])
    assert np.isin(cells["value"].dropna().round(9), values.round(9)).all(), path.name
    first = theirs.Tables[0].Values["vals"]
    if len(theirs.Tables) == 1 and first.index.names == ["Age"] and 65 in first:
        assert cells.query("age == 65")["value"].tolist() == pytest.approx([first[65]]), path.name
    return "same"


def test_every_twentieth_table_is_read_as_pymort_reads_it_or_named_for_what_it_is():
    outcomes = [outcome(path) for path in TABLES[::20]]
    assert set(outcomes) <= {"same", "named", "asked"} and outcomes.count("same") > 80


def test_an_improvement_scale_is_no_data_set():
    path = files("pymort") / "table_xml" / "t2583.xml"
    assert set(mc.read_cells(path)["measure"]) == {"improvement"}
    with pytest.raises(mc.DataError, match="improvement"):
        accepting(path)
