import http.server
import io
import json
import threading
from functools import partial

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.messages import Message, in_code
from mortality_core.checks.settings import IDLE_SETTING
from mortality_core.data import spain
from mortality_core.data.mortality_data import SIMULATED_NOTICE
from mortality_service.cli import outputs
from tests.support.shared import shared
from tests.support.tables import tidy_csv

DATA = "spain-simulated --sex male --ages 50-90 --population Spain --population madrid"


@pytest.fixture(scope="module")
def data():
    return mc.load("spain-simulated").select(sex="male", ages=(50, 90), populations=["Spain", "Madrid"])


def test_models(mortality):
    listed = json.loads(mortality("models --json").out)
    assert len(listed) == 38 and all({"name", "title", "formula"} <= model.keys() for model in listed)


def test_csv_outputs(mortality, data):
    for command, expected in (
        ("inspect", data.to_frame()),
        ("fit --model cfm --weights none", mc.fit("cfm", data, weights="none").to_frame()),
        (
            "forecast --model cfm --horizon 3 --kt arimauser --order 1,1,0 --jump-off mean:2",
            mc.forecast("cfm", data, 3, kt="arima", order=(1, 1, 0), jump_off="mean:2").to_frame(),
        ),
    ):
        printed = mortality(f"{command} {DATA} --csv")
        ending = "qx_lower_95,qx_upper_95" if "forecast" in command else "deaths,exposure"
        assert printed.out.startswith(f"population,sex,year,age,qx,mx,{ending}\n") and SIMULATED_NOTICE in printed.err
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed.out)), expected)


def test_json_outputs(mortality, data):
    fit = json.loads(mortality(f"fit {DATA} --model additive --json").out)
    assert {"model", "converged", "deviance", "log_likelihood", "n_parameters", "n_cells", "aic", "bic"} <= fit.keys()
    assert fit == mc.fit("additive", data).summary() | {"findings": []}
    assert {"sse", "ssel", "sape", "sapel", "r", "rl"} <= fit["measures"].keys()
    contest = json.loads(
        mortality(f"validate {DATA} --model cfm --model apc --scheme blocked --blocks 3 --scale log-m --json").out
    )
    assert contest["folds"] == 2 and contest["models"]["apc"]["mse"] is None
    assert (
        contest["models"]["cfm"]["mse"]
        == mc.backtest("cfm", data, mc.Blocked(3)).scores("mse", scale="log-m")["mse"][0]
    )
    table = json.loads(mortality(f"table {DATA} --model auto --age 70 --year 2030 --cohort --interest 0.03 --json").out)
    assert table == mc.values(mc.forecast("auto", data), age=70, year=2030, cohort=True, interest=0.03).to_dict(
        "records"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nowhere.csv --model cfm", "no file 'nowhere.csv'"),
        ("fit usa --model cmf", "Did you mean 'cfm'"),
        ("fit usa --model cfm --ages old", "first-last"),
        ("fit usa --model cfm --years 1800-1810", "the data have 1933-2022"),
        ("fit usa --model cfm --sex total", "no sex 'total'"),
        ("forecast usa --model cfm --horizon 0", "horizon"),
        ("validate usa --model cfm --train 500 --horizon 1", "does not fit"),
        ("validate spain-simulated --model apc", "cohorts cannot be followed"),
        ("table usa --ages 55-89 --age 0", "rates start at age 55"),
        ("run nowhere.json --out out", "nowhere.json"),
    ],
)
def test_bad_input_exits_2(mortality, line, message):
    printed = mortality(line, code=2)
    assert message in printed.err and not printed.out


def test_a_question_names_the_flag_that_answers_it(mortality, tmp_path):
    (tmp_path / "rates.csv").write_text("age,value\n60,0.01\n61,0.02\n")
    assert "--measure" in mortality("inspect rates.csv", code=2).err
    assert "--data-year" in mortality("inspect rates.csv --measure m", code=2).err
    assert ",2010,61," in mortality("inspect rates.csv --measure m --data-year 2010 --csv").out


def test_run_writes_everything_and_can_be_run_again(mortality, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/own.csv").write_bytes(tidy_csv())
    (tmp_path / "in/study.json").write_text(
        json.dumps({"data": "own.csv", "validation": {"models": ["cfm"]}, "valuation": {"paths": 200}})
    )
    mortality("run in/study.json --out first")
    mortality("run first/study.json --out second")
    assert {"workbook.xlsx", "report.html", "results.zip"} <= {path.name for path in (tmp_path / "first").iterdir()}
    assert (tmp_path / "first/tables-values.csv").read_text() == (tmp_path / "second/tables-values.csv").read_text()


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A folder served on loopback, on a machine that has no copy of the data."""
    (tmp_path / "mirror").mkdir()
    server = http.server.HTTPServer(
        ("127.0.0.1", 0), partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setattr(spain, "IS_CHECKOUT", False)
    monkeypatch.setattr("mortality_core.data.bundled.user_cache_path", lambda *_, **__: tmp_path / "cache")
    monkeypatch.delenv("MORTALITY_DATA_DIR", raising=False)
    monkeypatch.setenv("MORTALITY_SPAIN_URL", f"http://127.0.0.1:{server.server_port}/{spain.FILE}")
    yield tmp_path / "mirror" / spain.FILE
    server.shutdown()


def test_a_download_with_the_wrong_hash_is_a_notice_and_is_not_kept(mortality, mirror):
    mirror.write_bytes(b"something else")
    assert "SHA-256" in mortality("download").err
    assert "mortality download" in mortality("inspect spain", code=2).err


def test_download(mortality, mirror):
    mirror.write_bytes(shared("data/SpainRegions.rda").read_bytes())
    mortality("download")
    assert "Castilla-La Mancha" in mortality("inspect spain").out


PANDEMIC = "usa --sex male --ages 50-99 --years 1970-2021 --model lc-poisson"


@pytest.mark.parametrize("command", ["forecast", "table --cohort", "table --life-table --csv"])
def test_warnings_go_to_standard_error_once_and_strict_exits_3(mortality, command, recwarn):
    printed = mortality(f"{command} {PANDEMIC}")
    (line,) = [line for line in printed.err.splitlines() if "--exclude-years 2020,2021" in line]
    assert line.startswith("Warning: ")
    assert mortality(f"{command} {PANDEMIC} --strict", code=3).out == printed.out
    assert "--exclude-years" not in mortality(f"{command} {PANDEMIC} --exclude-years 2020,2021", code=0).err
    assert "Warning" not in mortality(f"{command} {PANDEMIC.replace('2021', '2019')} --strict").err
    assert not recwarn.list


def test_strict_on_a_fit_a_contest_and_a_study(mortality, tmp_path):
    fit = json.loads(mortality("fit usa --sex male --model cbd --json --strict", code=3).out)
    assert (fit["findings"][0]["code"], fit["findings"][0]["text"]) == ("misses-the-deaths", fit["warnings"][0])
    contest = "validate spain-simulated --sex male --model cfm --model apc --json --strict"
    finding = json.loads(mortality(contest, code=3).out)["findings"][0]
    assert (finding["code"], finding["concerns"]["models"]) == ("failed-on-a-fold", ["apc"])
    (tmp_path / "study.json").write_text(json.dumps({"data": "usa", "selection": {"ages": [60, 90]}, "model": "cfm"}))
    assert "--exclude-years 2020" in mortality("run study.json --out out --strict", code=3).err
    assert (tmp_path / "out/workbook.xlsx").exists()


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("fit --model cfm --kt auto-arima", ("kt",)),
        ("table --graduate", ("graduate",)),
        ("table --life-table --interest 0.03 --risk", ("interest", "risk")),
        ("validate --model cfm --blocks 3", ("blocks",)),
    ],
)
def test_a_flag_that_the_command_cannot_use_is_named(mortality, line, settings, notes):
    printed = mortality(f"{line} {DATA}")
    (note,) = IDLE_SETTING.among(notes)
    assert note.concerns.settings == settings and note in printed.err


def test_only_a_marked_hint_becomes_a_flag(capsys):
    outputs.tell_about([Message("A population is called drift=1", in_code(" (exclude_years=[2020, 2021])"))], [])
    assert capsys.readouterr().err == "Warning: A population is called drift=1 (--exclude-years 2020,2021)\n"


def test_the_flag_for_the_ranking_is_named(mortality):
    assert "--rank-by mape" in mortality("validate usa --model cbd --measure mape", 2).err


USA = "usa --sex male --ages 60-89 --years 1970-2019"


@pytest.fixture
def men():
    return mc.load("usa").select(sex="male", ages=(60, 89), years=(1970, 2019))


def test_the_long_term_rate_has_flags(mortality, men):
    flags = "--long-term-rate 0.015 --convergence-years 5 --taper 70-100"
    printed = mortality(f"forecast {USA} --model converging {flags} --csv")
    expected = mc.forecast("converging", men, long_term_rate=0.015, convergence_years=5, taper=(70, 100)).to_frame()
    assert pd.read_csv(io.StringIO(printed.out))["qx"].tolist() == pytest.approx(expected["qx"].tolist())
    assert "your own setting" in printed.err
    assert "long_term_rate" in mortality(f"forecast {USA} --model auto --long-term-rate 1.5", code=2).err


def test_stress_prints_the_librarys_table(mortality, men):
    rows = json.loads(mortality(f"stress {USA} --model cbd --age 70 --pandemic-years 2 --one-year 200 --json").out)
    expected = mc.stress(mc.forecast("cbd", men), age=70, pandemic_years=2, one_year=200)
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected, check_dtype=False)
    assert "period basis" in mortality(f"stress {USA} --model cbd --period").err


def test_validate_values_prints_the_librarys_table(mortality, men):
    rows = json.loads(mortality(f"validate-values {USA} --model auto --model cbd --origins 1994,1999 --json").out)
    expected = mc.backtest_values(["auto", "cbd"], men, origins=[1994, 1999])
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected, check_dtype=False)
    assert "mean_error" in mortality(f"validate-values {USA} --model cbd --summary").out


def test_the_table_of_the_pandemic_and_of_the_revisions(mortality):
    command = "table usa --sex male --years 1980-2022 --model auto --age 65 --cohort --excess-stays 0.25"
    forecast = mc.forecast("auto", mc.load("usa").select(sex="male", years=(1980, 2022)), excess_stays=0.25)
    for flag, verb in (("--pandemic", mc.pandemic), ("--revisions", mc.revisions)):
        printed = json.loads(mortality(f"{command} {flag} --json").out)
        expected = verb(forecast, age=65, cohort=True)
        assert [row["annuity_due"] for row in printed] == pytest.approx(expected["annuity_due"].tolist())
    left_in = mc.pandemic(forecast, age=65, cohort=True)["life_expectancy"].iloc[-1]
    assert f"{left_in:.2f}" in mortality(command).err.partition("The pandemic")[2]
