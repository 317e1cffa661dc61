"""A damaged file is refused with its cause, and quickly. benchmarks/fuzz.py looks for more of them."""

import json
import struct

import pytest

import mortality_core as mc
from mortality_core.data.readers.formats.containers import Unpacker
from tests.support import small_files, workbooks
from tests.support.small_files import AGES, Q, r_list, r_run, r_vector, rds, soa_csv, xtbml

SEEDS = {f"{kind} {number}": file for kind, files in small_files.by_kind().items() for number, file in enumerate(files)}
PC_AXIS, KEYED_PC_AXIS = small_files.pc_axis_files()
JSON_STAT = small_files.json_stat_documents()[0]


def opened(content, notes=None):
    return Unpacker(None, [] if notes is None else notes).sheets("file", content)


def json_stat(**changes):
    return json.dumps(JSON_STAT | changes).encode()


@pytest.mark.parametrize("content", SEEDS.values(), ids=SEEDS)
def test_each_small_file_is_read(content):
    data = mc.read(("file", content), year=2019)
    assert data.ages.tolist() == AGES
    assert (data.m if data.given == "rates" else data.q).ravel() == pytest.approx(Q)


@pytest.mark.parametrize("kind", [kind for kind in SEEDS if not kind.startswith("workbook")])
def test_a_file_that_is_cut_among_its_values_is_never_read_as_whole(kind):
    content = SEEDS[kind].rstrip()
    for size in range(len(content) - 60, len(content)):
        notes = []
        try:
            opened(content[:size], notes)
        except mc.DataError as error:
            assert error.__cause__ is None
        else:
            assert [note.code for note in notes] == ["table-stops-early"], size


def vast_json_stat():
    category = {"category": {"index": list(map(str, range(3000)))}}
    return json_stat(id=["a", "b"], size=None, dimension={"a": category, "b": category}, value={"0": 1})


def vast_ods():
    cell = b'<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    parts = workbooks.parts_of(workbooks.ods({"a": [[cell]]}))
    rows = b'<table:table-row table:number-rows-repeated="90000">'
    return workbooks.zipped(parts | {"content.xml": parts["content.xml"].replace(b"<table:table-row>", rows)})


DAMAGED = {
    "nested lists": (rds(struct.pack(">ii", 19, 1) * 5000), "levels deep"),
    "a reference to nothing": (rds(struct.pack(">i", 0x5FF)), "reference"),
    "an unknown object": (rds(struct.pack(">i", 99)), "unknown kind"),
    "a vast run": (rds(r_list({"age": r_run(19_000_000, 0), "qx": r_run(19_000_000, 0)})), "runs"),
    "a code below the levels": (rds(r_vector([-1], levels=r_vector(["male", "female"]))), "do not fit"),
    "a negative dimension": (rds(r_vector(Q, dim=r_vector([-1, 2]))), "do not fit"),
    "an unknown key": (KEYED_PC_AXIS.replace(b'\n"61",', b'\n"99",'), "key"),
    "keys without codes": (KEYED_PC_AXIS.replace(b'CODES("age")', b'NOTE("age")'), "dimensions"),
    "a value too few": (PC_AXIS.replace(b" 0.0088", b""), "dimensions"),
    "keywords without end": (b'CHARSET="ANSI";' + b"A=" * 20_000, "cut short"),
    "broken XML": (xtbml().replace(b"</Axis>", b""), "line 1"),
    "nested axes": (xtbml().replace(b"<Axis>", b"<Axis>" * 2000).replace(b"</Axis>", b"</Axis>" * 2000), "axes"),
    "a value with no age": (xtbml().replace(b' t="61"', b""), "axes"),
    "no axis": (soa_csv().replace(b"AxisName", b"Axis"), "axes"),
    "a table with no rows": (soa_csv() + b"\nTable # ,2\n", "cut short"),
    "too few values": (json_stat(value=Q[1:]), "dimensions"),
    "sizes the wrong way round": (json_stat(size=[1, 6]), "dimensions"),
    "a position beyond the cube": (json_stat(value={"0": 0.1, "6": 0.2}), "dimensions"),
    "a dimension that is not there": (json_stat(id=["age", "sex"]), "'sex'"),
    "a vast cube": (vast_json_stat(), "fills only 1"),
    "records that share no key": (json.dumps([{f"k{key}": 1} for key in range(6000)]).encode(), "fills only"),
    "empty records": (b"[{}, {}]", "no table"),
    "repeated cells": (vast_ods(), "limits"),
}


@pytest.mark.parametrize(("content", "cause"), DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(mc.DataError, match=cause):
        opened(content)


def test_a_code_page_that_is_not_one_for_text_is_passed_over():
    for codec in (b"hex", b"unicode_escape", b"utf-16"):
        assert opened(PC_AXIS.replace(b"utf-8", codec))[0].cells[-1, -1] == str(Q[-1])


def test_two_dimensions_may_have_one_name_and_one_may_be_called_value():
    dimensions = {key: dimension | {"label": "value"} for key, dimension in JSON_STAT["dimension"].items()}
    assert opened(json_stat(dimension=dimensions))[0].cells[-1].tolist() == ["65", "2019", Q[-1]]
