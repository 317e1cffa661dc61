"""Damaged, ambiguous and oversized files."""

import contextlib
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core._util.errors import message_of
from mortality_core.data.archive import data_to_archive
from mortality_core.data.readers import limits
from mortality_core.data.readers.layout.columns import NotATable
from mortality_core.reporting.wording import in_words
from tests.support.findings import numbers_in
from tests.support.known_table import KNOWN, saved, text

GOOD = "population,year,age,qx\nA,2000,60,0.01\nA,2000,61,0.02\nA,2001,60,0.01\nA,2001,61,0.02\n"


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (GOOD + "A,2002,60,1.7", r"table.csv, row 6, column qx: .*1\.7"),
        (GOOD + "A,2002,60,-0.1", r"row 6, column qx: .*-0\.1"),
        (GOOD + "A,2002,60,abc", "row 6, column qx: .*'abc'"),
        (GOOD + "A,2002,old,0.1", r"row 6: .*'old'.*\bage\b"),
        (GOOD + "A,20x2,60,0.1", r"row 6: .*'20x2'.*\byear\b"),
        (GOOD + "A,2002,60,0,1", "row 6: .*','"),
        (GOOD + "A,2000,60,0.5", r"row 6: .*0\.5.*0\.01.*row 2"),
        ("year,age,deaths,exposure\n2000,60,-1,50\n2000,61,1,50", "row 2, column deaths: .*-1"),
        ("year,age,deaths\n2000,60,1\n2000,61,1", "table.csv .*exposure"),
        ("", "table.csv .*empty"),
        ("<!DOCTYPE html><html><body>Log in</body></html>", "table.csv.*web page"),
    ],
)
def test_the_message_names_the_place_and_the_cause(content, named):
    with pytest.raises(mc.DataError, match=named) as refused:
        text(content)
    assert not isinstance(refused.value, mc.NeedsAnswer)


def test_numbers_without_ages_are_no_table_and_a_page_names_no_flag():
    with pytest.raises(NotATable, match="item, price.*--columns") as refused:
        text("item,price\napple,1.5\npear,2.5")
    assert "--" not in in_words(message_of(refused.value))


def test_a_select_table_with_no_attained_age_in_range_is_refused():
    with pytest.raises(mc.DataError, match="table.csv") as refused:
        text("age at entry,1,2,3\n129,0.5,0.6,0.7\n130,0.6,0.7,0.8", measure="q", year=2019)
    assert not isinstance(refused.value, mc.NeedsAnswer)


def test_a_workbooks_message_names_the_sheet(tmp_path):
    frame = KNOWN[["qx"]].reset_index()
    frame.loc[3, "qx"] = 4
    with pytest.raises(mc.DataError, match="table.xlsx, sheet 'Sheet1', row 5"):
        mc.read(saved("xlsx", frame, tmp_path))


def test_one_stray_byte_does_not_garble_every_name():
    with pytest.raises(mc.DataError, match="row 6: .*UTF-8"):
        mc.read(("table.csv", GOOD.replace("A", "Ávila").encode() + b"\xffvila,2002,60,0.01"))


def test_exact_duplicates_count_once_and_are_reported():
    data, without = text(GOOD + "A,2000,60,0.01"), text(GOOD)
    (note,) = set(data.notes) - set(without.notes)
    assert data.fingerprint == without.fingerprint and numbers_in(note) == {"1"}


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("year,age,rate\n2000,60,0.01\n2000,61,0.02", "measure"),
        ("year,age,qx\n2000,60,10.5\n2000,61,20.5", "per"),
        ("age,qx\n60,0.01\n61,0.02", "year"),
    ],
)
def test_ambiguity_is_a_question_whose_proposal_works(content, option):
    with pytest.raises(mc.NeedsAnswer, match=f"the proposal is: --(data-)?{option} '.+'$") as asked:
        text(content)
    assert asked.value.option == option
    assert text(content, **{option: asked.value.proposal}).shape == (1, 1, 2)


def test_limits(monkeypatch, tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(mc.DataError, match="large.csv.*100 MB"):
        mc.read(tmp_path / "large.csv")
    with pytest.raises(mc.DataError, match="5,000,000"):
        text("population,year,age,qx\n" + "".join(f"P{n},{1700 + n % 300},{n % 111},0.01\n" for n in range(400)))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(mc.DataError, match=r"bomb.csv.gz.*\b1 MB"):
        mc.read(("bomb.csv.gz", gzip.compress(b"0" * 2**22)))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("originals"), KNOWN[["deaths", "exposure"]].reset_index()
    files = [saved(kind, frame, folder).read_bytes() for kind in ("csv", "txt", "xlsx", "xls", "parquet", "csv.zip")]
    matrix = KNOWN["qx"].unstack("year").to_csv(sep=";", decimal=",").encode()
    return [
        *files,
        matrix,
        GOOD.encode(),
        gzip.decompress(saved("rds", frame, folder).read_bytes()),
        data_to_archive(text(GOOD)),
    ]


SPLINTERS = st.sampled_from(
    [
        b"",
        b"\n",
        b",",
        b";",
        b'"',
        b" ",
        b"-",
        b"1e999",
        b"age",
        b"Total",
        b"2000-2004",
        b"\xc2\xb2",
        b"99999999999999999999",
    ]
)


@pytest.mark.slow
@settings(max_examples=600)
@given(
    which=st.integers(0, 9),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), SPLINTERS | st.binary(max_size=4)), min_size=1, max_size=5
    ),
)
def test_damaged_files_give_only_the_products_own_errors(originals, which, edits):
    content = originals[which]
    for share, cut, splinter in edits:
        at = int(share**2 * len(content))
        content = content[:at] + splinter + content[at + cut :]
    with contextlib.suppress(mc.DataError):
        assert not (mc.read(("damaged", content), measure="q").q > 1).any()


CELLS = st.sampled_from(
    [
        "",
        "age",
        "year",
        "sex",
        "qx",
        "lx",
        "deaths",
        "exposure",
        "Male",
        "Total",
        "2000",
        "2001",
        "0",
        "1",
        "65",
        "5-9",
        "90+",
        "0.01",
        "1,5",
        ".",
        "x y",
    ]
)


@pytest.mark.slow
@settings(max_examples=600)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=5), min_size=1, max_size=6))
def test_random_tables_give_only_the_products_own_errors(rows):
    with contextlib.suppress(mc.DataError):
        assert not (text("\n".join(";".join(row) for row in rows), measure="m", year=2000).q > 1).any()


@pytest.mark.parametrize("first", ["６０,０．０１", "٦٠,٠.٠١", "6.000E+01,1.0E-02"])
def test_digits_of_other_scripts_and_exponents(first):
    data = text(f"age,qx\n{first}\n61,0.02\n62,0.03", year=2019)
    assert (data.ages[0], data.q[0, 0, 0]) == (60, 0.01)


def test_a_mistyped_first_row_is_no_header():
    with pytest.raises(mc.DataError, match="row 2.*'about 0.01'"):
        text("age,qx\n60,about 0.01\n61,0.02\n62,0.03", year=2019)
