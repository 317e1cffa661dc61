"""Deaths that are reported late, and the misses that are only chance."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.findings import changes, codes, the
from tests.support.schemes import records_frame, reference

END = pd.Timestamp("2019-12-31")


def forgetting(frame, is_forgotten):
    """The records in which these deaths are not known, so that the lives seem to go on."""
    is_forgotten = is_forgotten & (frame["died"] == 1)
    return frame.assign(died=frame["died"].mask(is_forgotten, 0), exit_date=frame["exit_date"].mask(is_forgotten, END))


def warnings_on(frame, **window):
    return mc.exposure_table(mc.read_records(frame), **window).attrs["warnings"]


@pytest.mark.parametrize(("mean_delay", "start"), [(25, None), (60, None), (200, None), (60, "2019-01-01")])
def test_late_reports_are_found_and_the_remedy_ends_before_them(mean_delay, start):
    frame = records_frame(60_000)
    delay = pd.to_timedelta(np.random.default_rng(0).exponential(mean_delay, len(frame)), "D")
    late = forgetting(frame, frame["exit_date"] + delay > END)
    warning = the("deaths-reported-late", warnings_on(late, start=start))
    if not start:
        end = changes(warning)["portfolio.end"]
        assert pd.Timestamp("2018-01-01") < pd.Timestamp(end) < END - pd.Timedelta(days=mean_delay)
        assert not warnings_on(late, end=end)
        without_2019 = mc.actual_to_expected(mc.read_records(late), reference(), skip_years=[2019])
        assert not without_2019.attrs["warnings"]


@pytest.mark.parametrize("count", [300, 5000, 60_000])
@pytest.mark.parametrize("end", [None, "2019-08-31", "2014-02-14"])
def test_whole_records_raise_no_alarm(count, end):
    assert not warnings_on(records_frame(count), end=end)


def test_seasons_and_a_pandemic_raise_no_alarm():
    frame = records_frame(60_000)
    exits, draws = frame["exit_date"].dt, np.random.default_rng(0).random(len(frame))
    # Forgotten deaths make the summers light, and then every year but two.
    seasonal = forgetting(frame, exits.month.isin([6, 7, 8]) & (draws < 0.3))
    assert not warnings_on(seasonal, end="2019-08-31") + warnings_on(seasonal, start="2019-01-01", end="2019-08-31")
    assert not warnings_on(forgetting(frame, ~exits.year.isin([2017, 2018]) & (draws < 0.2)))


def test_small_groups_that_miss_by_chance_are_no_warning():
    records = mc.read_records(records_frame(6000, seed=1), keep=["region", "channel"])
    table = mc.own_table(records, reference(), method="glm", by=["region", "channel"])
    backtest = table.backtest()
    assert not backtest["actual"].between(backtest["lower_95"], backtest["upper_95"]).all()
    assert "own-table-missed" not in codes(table.warnings)
