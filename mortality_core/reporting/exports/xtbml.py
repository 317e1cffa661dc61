"""The tables to price with as XTbML, the Society of Actuaries' format: a zip with a file for each population."""

import io
import re
import zipfile
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mortality_core._util.errors import MortalityError
from mortality_core._util.version import __version__
from mortality_core.data.names import plain
from mortality_core.reporting.exports.pricing_tables import PricingTable, pricing_tables
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.study_run import StudyRun


def _add(parent: Element, tag: str, text: object = "", **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    # XML has no place for control characters, which a population's name might hold.
    child.text = re.sub(r"[\x00-\x1f]", " ", str(text))
    return child


def _document(table: PricingTable, results: StudyRun) -> bytes:
    # Not the model's title: a reader takes a table with 'cohort' in its name for one by year of birth.
    name = f"{table.label}, {results.study.model}"
    warnings = [f"Warning: {in_words(text)}" for text in results.parts[table.part].warnings]
    root = Element("XTbML")
    about = _add(root, "ContentClassification")
    for tag, text in (
        ("TableIdentity", 0),
        ("ProviderDomain", "localhost"),
        ("ProviderName", f"Mortality Lab {__version__}"),
        ("TableReference", f"{results.data.name}, fingerprint {results.data.fingerprint}"),
    ):
        _add(about, tag, text)
    kind = ("78", "Annuitant Mortality") if table.part == "portfolio" else ("84", "Population Mortality")
    _add(about, "ContentType", kind[1], tc=kind[0])
    _add(about, "TableName", name)
    _add(about, "TableDescription", f"Projected q by age and calendar year. Model: {title_of(results.study.model)}.")
    _add(about, "Comments", " ".join(filter(None, [results.caveat(table.part), *warnings])) or "No warnings.")
    _add(about, "KeyWord", "Aggregate")
    body = _add(root, "Table")
    meta = _add(body, "MetaData")
    _add(meta, "ScalingFactor", 0)
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Not stated", tc="0")
    _add(meta, "TableDescription", name)
    for axis, code, scale, labels in (
        ("Age", "3", "Age", table.q.index),
        ("Year", "2", "Ordinal Date", table.q.columns),
    ):
        definition = _add(meta, "AxisDef", id=axis)
        _add(definition, "ScaleType", scale, tc=code)
        for tag, value in (
            ("AxisName", axis),
            ("MinScaleValue", labels[0]),
            ("MaxScaleValue", labels[-1]),
            ("Increment", 1),
        ):
            _add(definition, tag, value)
    values, years = _add(body, "Values"), [str(year) for year in table.q.columns]
    for age, rates in zip(table.q.index, table.q.to_numpy().tolist(), strict=True):
        by_year = _add(_add(values, "Axis", t=str(age)), "Axis")
        for year, q in zip(years, rates, strict=True):
            SubElement(by_year, "Y", t=year).text = f"{q:.10f}" if q == q else ""
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def xtbml(results: StudyRun) -> bytes:
    tables, missing = pricing_tables(results)
    if not tables:
        raise MortalityError(missing[0])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number, table in enumerate(tables, 1):
            archive.writestr(f"{number:02d}-{plain(table.label).replace(' ', '-')[:60]}.xml", _document(table, results))
        if missing:
            archive.writestr("missing.txt", "\n".join(missing))
    return buffer.getvalue()
