"""The tables to price with as XTbML, the Society of Actuaries' format: a zip with a file for each population."""

import io
import math
import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import joined
from mortality_core._util.version import __version__
from mortality_core.data.archive import new_archive
from mortality_core.data.names import plain
from mortality_core.reporting.exports.pricing_tables import PricingTable, pricing_tables
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.study_run import StudyRun


def xtbml(results: StudyRun) -> bytes:
    """Return a zip with an XTbML file for each table, and a text file that says why any are missing."""
    tables, missing = pricing_tables(results)
    if not tables:
        raise MortalityError(missing[0])
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        for number, table in enumerate(tables, 1):
            stem = plain(table.label).replace(" ", "-")[:60]
            archive.writestr(f"{number:02d}-{stem}.xml", _document(table, results))
        if missing:
            archive.writestr("missing.txt", "\n".join(missing))
    return buffer.getvalue()


def _document(table: PricingTable, results: StudyRun) -> bytes:
    # Not the model's title: a reader takes a table with 'cohort' in its name for one by year of birth.
    name = f"{table.label}, {results.study.model}"
    root = Element("XTbML")
    _add_classification(root, name, table, results)
    body = _add(root, "Table")
    meta = _add(body, "MetaData")
    _add(meta, "ScalingFactor", 0)
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Not stated", tc="0")
    _add(meta, "TableDescription", name)
    _add_axis(meta, "Age", table.q.index, scale="Age", scale_code="3")
    _add_axis(meta, "Year", table.q.columns, scale="Ordinal Date", scale_code="2")
    _add_rates(body, table.q)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _add_classification(root: Element, name: str, table: PricingTable, results: StudyRun) -> None:
    about = _add(root, "ContentClassification")
    _add(about, "TableIdentity", 0)
    _add(about, "ProviderDomain", "localhost")
    _add(about, "ProviderName", f"Mortality Lab {__version__}")
    _add(about, "TableReference", f"{results.data.name}, fingerprint {results.data.fingerprint}")
    if table.is_own_table:
        _add(about, "ContentType", "Annuitant Mortality", tc="78")
    else:
        _add(about, "ContentType", "Population Mortality", tc="84")
    _add(about, "TableName", name)
    _add(about, "TableDescription", f"Projected q by age and calendar year. Model: {title_of(results.study.model)}.")
    warnings = [f"Warning: {in_words(warning)}" for warning in results.parts[table.part].warnings]
    _add(about, "Comments", joined(" ", [results.caveat(table.part), *warnings]) or "No warnings.")
    _add(about, "KeyWord", "Aggregate")


def _add_axis(meta: Element, name: str, labels: pd.Index, *, scale: str, scale_code: str) -> None:
    definition = _add(meta, "AxisDef", id=name)
    _add(definition, "ScaleType", scale, tc=scale_code)
    _add(definition, "AxisName", name)
    _add(definition, "MinScaleValue", labels[0])
    _add(definition, "MaxScaleValue", labels[-1])
    _add(definition, "Increment", 1)


def _add_rates(body: Element, q: pd.DataFrame) -> None:
    values = _add(body, "Values")
    years = [str(year) for year in q.columns]
    for age, rates in zip(q.index, q.to_numpy().tolist(), strict=True):
        by_year = _add(_add(values, "Axis", t=str(age)), "Axis")
        for year, rate in zip(years, rates, strict=True):
            SubElement(by_year, "Y", t=year).text = "" if math.isnan(rate) else f"{rate:.10f}"


def _add(parent: Element, tag: str, text: object = "", **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    # XML has no place for control characters, which a population's name might hold.
    child.text = re.sub(r"[\x00-\x1f]", " ", str(text))
    return child
