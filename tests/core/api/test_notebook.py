"""What a notebook shows of data, fits, forecasts and backtests."""

from html import escape
from html.parser import HTMLParser

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.data.mortality_data import SIMULATED_NOTICE
from mortality_core.fitting import estimators
from tests.support.tables import HOSTILE

OWN_MODEL = mc.Model("<b>mine</b>", "a[x,i] + B[x] K[t]")


@pytest.fixture(scope="module")
def shown():
    data = mc.simulate_data(HOSTILE, range(2000, 2020), range(60, 80)).data
    contest = mc.backtest([OWN_MODEL, "no-change"], data, mc.Expanding(12, 4))
    return {"data": data, "fit": mc.fit(OWN_MODEL, data), "forecast": mc.forecast(OWN_MODEL, data), "backtest": contest}


def tags_in(html):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.add(tag)
    parser.feed(html)
    return found


@pytest.mark.parametrize("name", ["data", "fit", "forecast", "backtest"])
def test_names_stay_text_and_simulated_data_say_so(shown, name):
    html, figure = shown[name]._repr_html_(), shown[name].plot()
    assert tags_in(html) <= {"div", "p", "strong", "table", "tr", "th", "td"}
    assert SIMULATED_NOTICE in html
    texts = [figure.layout.title.text, *(t.name for t in figure.data), *(a.text for a in figure.layout.annotations)]
    assert SIMULATED_NOTICE in texts
    assert not [text for text in texts if text and "<" in text]


def test_a_warning_is_shown(pandemic):
    forecast = mc.forecast("lc-poisson", pandemic)
    assert escape(forecast.warnings[0]) in forecast._repr_html_()


def test_a_fit_that_did_not_converge_says_so_everywhere(small, monkeypatch):
    solve = estimators.minimise
    monkeypatch.setattr(estimators, "minimise", lambda *a: solve(*a)._replace(converged=np.zeros(1, dtype=bool)))
    fit = mc.fit("cfm", small)
    for result in (fit, fit.forecast(), mc.backtest("cfm", small, mc.Fixed(15, 5))):
        warning = result.warnings[0]
        assert (warning.severity, warning.concerns.models) == ("grave", ("cfm",))
        assert escape(warning) in result._repr_html_()
        assert any("converge" in note.text for note in result.plot().layout.annotations)
    (warning,) = mc.compare("cfm", small).attrs["warnings"]
    assert (warning.code, warning.concerns.models) == ("criteria-too-high", ("cfm",))


def test_the_plots_hold_the_tables_numbers(small):
    one = small.select(populations=small.labels[1])
    assert one.plot(at_year=2005).data[0].y == pytest.approx(one.m[0, 5], rel=1e-5)
    assert one.plot(at_age=62).data[0].y == pytest.approx(one.m[0, :, 2], rel=1e-5)
    fit = mc.fit("lc-poisson", one)
    drawn = [value for trace in fit.plot().data if not trace.fill for value in trace.y]
    assert drawn == pytest.approx(fit.parameters()["value"].tolist(), rel=1e-5)
    rates, fan = fit.forecast().to_frame().query("age == 70"), fit.forecast().plot(at_age=70, rate="q")
    band = next(trace for trace in fan.data if "95% band" in trace.name)
    assert band.y == pytest.approx([*rates["qx_lower_95"], *rates["qx_upper_95"][::-1]], rel=1e-5)
    contest = mc.backtest("lc-poisson", one, mc.Expanding(12, 4), bands=False)
    (line,) = contest.plot("by-horizon", measure="mae", scale="m").data
    assert line.y == pytest.approx(contest.scores("mae", "horizon", "m")["mae"].tolist(), rel=1e-5)


@pytest.mark.parametrize("model", ["auto", "cfm+acfm", "m-one", "apc", "no-change"])
def test_every_kind_of_forecaster_is_shown(model, small):
    results = (mc.fit(model, small), mc.forecast(model, small), mc.backtest(model, small, mc.Fixed(15, 1)))
    for result in results:
        assert result.plot().data
        assert "nan" not in result._repr_html_().lower().split(">")


@pytest.mark.parametrize(
    ("draw", "named"),
    [
        (lambda shown: shown["data"].plot(at_age=90), "90"),
        (lambda shown: shown["data"].plot(at_age=60, at_year=2010), "at_age.*at_year"),
        (lambda shown: shown["fit"].plot("residual-mop"), "'residual-mop'.*'residual-map'"),
        (lambda shown: shown["fit"].plot("fitted", at_year=1900), "1900"),
        (lambda shown: shown["forecast"].plot(highlight="Atlantis"), "'Atlantis'"),
        (lambda shown: shown["forecast"].plot(age=70), "'age'.*'at_age'"),
        (lambda shown: shown["backtest"].plot(measure="wrong"), "'wrong'"),
    ],
)
def test_a_plot_is_never_of_something_else_than_was_asked(shown, draw, named):
    with pytest.raises(mc.MortalityError, match=named):
        draw(shown)
