"""Files as their publishers and users saved them."""

import pytest

import mortality_core as mc
from mortality_core.data.boundaries import best_boundaries
from tests.support.shared import shared
from tests.support.tables import cell

pytestmark = pytest.mark.slow


def read(names, **answers):
    return mc.read(*(shared(f"samples/{name}") for name in names.split()), **answers)


@pytest.mark.parametrize(
    ("names", "where", "expected"),
    [
        (
            "../data/hmd/ESP.Deaths_1x1.txt ../data/hmd/ESP.Exposures_1x1.txt",
            (2000, 65, "male", "Spain"),
            {"deaths": 3377, "exposure": 196839.63},
        ),
        (
            "Deaths_5x1_Spain.txt Exposures_5x1_Spain.txt",
            (2000, 65, "male", "Spain"),
            {"deaths": 19778, "exposure": 975700.69},
        ),
        ("mltper_1x1.txt", (2000, 65), {"sex": "male", "qx": 0.01955, "mx": 0.01974}),
        ("CA_mltper_1x1.csv", (2000, 65, None, "CA"), {"sex": "male", "qx": 0.01645}),
        ("CA_mltper_1x5.txt", (2002, 65), {"qx": 0.01626}),
        ("ine-national.csv", (2019, 65, "male"), {"mx": 0.011784736}),
        ("ine-excerpt.csv", (2024, 0), {"sex": "total", "qx": 0.003006461}),
        ("datiregionalicompleti2023.csv", (2023, 0, "male", "Piemonte"), {"qx": 0.00249757}),
        ("eurostat-sdmx-excerpt.csv", (2000, 1, "total", "DK"), {"mx": 0.00042}),
        (
            "eurostat-deaths.xlsx eurostat-population.xlsx",
            (2015, 65),
            {"deaths": 3991, "exposure": (487256 + 466994) / 2},
        ),
        ("ons-uk.xlsx", (2018, 65, "male"), {"qx": 0.012025}),
        ("ssa-males.csv", (2000, 65), {"sex": "male", "qx": 0.019916}),
        ("who-south-africa.csv", (2019, 65, "male"), {"mx": 0.035424867}),
        ("wpp-abridged.csv.gz", (2019, 65, "male", "World"), {"qx": 0.12054225}),
        ("deaths-and-population.csv", (2000, 65, "male"), {"deaths": 9, "exposure": 956}),
        ("../data/australia-states.rda", (2000, 65, "male", "Victoria"), {"deaths": 267.02}),
        ("demogdata-victoria.rda", (2000, 65, "male"), {"mx": 0.01574204}),
    ],
)
def test_read_without_a_question(names, where, expected):
    assert cell(read(names), *where)[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "measure", "where", "column", "value"),
    [
        ("ine-regions-edited.csv", "m", (2019, 65, "male", "Galicia"), "mx", 0.014991008),
        ("austria-wide.xlsx", "q", (1947, 65, "male"), "qx", 0.035180),
        ("matrix-tab.txt", "q", (1977, 65), "qx", 0.028331186),
    ],
)
def test_an_unnamed_measure_is_asked_for(name, measure, where, column, value):
    with pytest.raises(mc.NeedsAnswer, match="--measure") as asked:
        read(name)
    assert asked.value.option == "measure"
    assert cell(read(name, measure=measure), *where)[column] == pytest.approx(value, rel=1e-7)


def test_a_file_without_a_header_is_asked_about():
    with pytest.raises(mc.NeedsAnswer, match="--columns") as asked:
        read("no-header.csv")
    assert list(asked.value.proposal.values())[:2] == ["year", "age"]
    assert len(read("no-header.csv", columns=asked.value.proposal, measure="m").populations) == 3


def test_shapes():
    assert read("Deaths_5x1_Spain.txt Exposures_5x1_Spain.txt").age_labels[:3] == ("0", "1-4", "5-9")
    assert read("mltper_1x1.txt").age_labels[-1] == "110+"
    assert read("ine-excerpt.csv").lx[0, -1, 0] == 100000
    assert read("datiregionalicompleti2023.csv").deaths is None
    periods = read("CA_mltper_1x5.txt")
    assert mc.forecast("lc-poisson", periods, 2).years == [periods.years[-1] + 5, periods.years[-1] + 10]


def test_the_r_list_is_the_built_in_spain(spain):
    data = read("../data/SpainRegions.rda")
    assert data.shape == (36, 30, 20) and (data.q == 0).sum() == 246
    for population in spain.populations:
        ours, theirs = (source.select(sex=population.sex, populations=population.code) for source in (data, spain))
        assert (ours.q == theirs.q).all() and (ours.lx == theirs.lx).all()


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("not-mortality.px", r"not-mortality\.px.*(deaths.*rates|ages)"),
        ("deaths-by-month.xlsx", r"deaths-by-month\.xlsx.*exposure"),
    ],
)
def test_other_tables_are_refused(name, missing):
    with pytest.raises(mc.DataError, match=missing):
        read(name)


def test_all_regions_join_the_map():
    people = read("ine-regions-edited.csv", measure="m").select(sex="male").populations
    areas = [area for area in best_boundaries(people).match(people) if area is not None]
    assert len(set(areas)) == len(areas) == 19


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_r_files_are_read_as_the_rdata_package_reads_them():
    import rdata

    path = shared("samples/demogdata-victoria.rda")
    (theirs,) = rdata.read_rda(path).values()
    ours = mc.read(path).select(sex="female")
    assert pytest.approx(theirs["pop"]["female"].to_numpy(), nan_ok=True) == ours.exposure[0].T
