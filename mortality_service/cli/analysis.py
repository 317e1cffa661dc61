"""The commands that compute."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_core.settings.validation import Validation
from mortality_core.settings.valuation import Valuation
from mortality_service.cli.commands import command
from mortality_service.cli.flags import (
    FITTING,
    PAST_VALUES,
    PROJECTION,
    READING,
    SELECTION,
    STANDARD,
    STRESSES,
    VALIDATION,
    VALUATION,
)

Data = Annotated[list[str], Argument(metavar="DATA...", help="A built-in name, or one or more files.")]
ModelName = Annotated[str, Option(help="A model from `mortality models`, 'auto', or an average such as cfm+acfm.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Strict = Annotated[bool, Option("--strict", help="Exit with code 3 if there is a warning.")]
Processes = Annotated[int, Option(min=1, help="Worker processes.")]


@command()
def models(as_json: Json = False) -> None:
    """List the models."""
    from mortality_core.models.catalogue import describe_models

    if as_json:
        print(json.dumps(describe_models(), indent=2))
        return
    for family in dict.fromkeys(model["family"] for model in describe_models()):
        print(family)
        for model in describe_models():
            if model["family"] == family:
                print(f"  {model['name']:16}{model['formula']}\n  {'':16}{model['use']}")
        print()
    print("Also: auto (the recommendation), auto-1 (its first rule), a+b (an average), weighted:a+b (by backtest).")


@command(SELECTION, READING)
def inspect_data(data: Data, as_csv: Csv = False, **flags: Any) -> None:
    """Show how data are understood, and their quality."""
    from mortality_core.data.quality import quality_report
    from mortality_service.cli import inputs, outputs

    _, selected = inputs.prepared(data, flags, with_evidence=as_csv)
    if as_csv:
        outputs.print_csv(selected.to_frame())
        return
    print(
        f"{selected.name}: {selected.describe()}",
        f"Populations: {', '.join(selected.labels)}",
        f"Ages: {', '.join(selected.age_labels)}",
        *(f"As read: {evidence}" for evidence in selected.evidence),
        sep="\n",
    )
    for oddity in quality_report(selected):
        if oddity.topic != "Reading":
            print(f"{oddity.topic}: {oddity.found} {oddity.treatment}")
    print(f"SHA-256: {selected.fingerprint}")


@command(SELECTION, FITTING, PROJECTION, READING)
def fit(
    data: Data,
    model: ModelName,
    as_json: Json = False,
    as_csv: Csv = False,
    parameters: Annotated[bool, Option("--parameters", help="Print the parameters as CSV.")] = False,
    scale: Annotated[str, Option(help="The measures' scale: q, m or log-m.")] = "m",
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Fit a model: criteria and measures, fitted rates (--csv) or parameters."""
    from mortality_core.reporting.card import cell_text
    from mortality_service.cli import inputs, outputs
    from mortality_service.findings import findings_as_json

    if [as_json, as_csv, parameters].count(True) > 1:
        raise MortalityError("Choose one of --json, --csv and --parameters.")
    study, selected = inputs.prepared(data, flags, model=model)
    fitted = mc.fit(study.model, selected, **dict(study.fit))
    notes = [*fitted.notes, *inputs.idle_flags("a fit makes no forecast", study.forecast)]
    outputs.tell_about(fitted.warnings, notes)
    if as_json:
        outputs.print_json(fitted.summary(scale) | {"findings": findings_as_json(fitted.warnings, notes)})
    elif as_csv or parameters:
        outputs.print_csv(fitted.parameters() if parameters else fitted.to_frame())
    else:
        shown = {"formula": fitted.model.formula} | fitted.criteria() | fitted.summary(scale)["measures"]
        print(*(f"{name:16}{cell_text(value)}" for name, value in shown.items()), sep="\n")
    outputs.finish(fitted.warnings, strict)


@command(SELECTION, FITTING, PROJECTION, READING)
def forecast(
    data: Data,
    model: ModelName,
    horizon: Annotated[int, Option(help="Steps to forecast.")] = 10,
    as_csv: Csv = False,
    observed: Annotated[bool, Option("--observed", help="Bands include the noise of an observed rate.")] = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Forecast the rates, with 95% bands."""
    from mortality_core.study.parts.forecast import forecast_of
    from mortality_service.cli import inputs, outputs

    study, selected = inputs.prepared(data, flags, model=model, horizon=horizon)
    projected = mc.Forecast(forecast_of(study, selected))
    outputs.tell_about(projected.warnings, [projected.explanation, *projected.notes])
    outputs.print_frame(projected.to_frame(observed=observed), as_csv)
    outputs.finish(projected.warnings, strict)


@command(VALIDATION, SELECTION, FITTING, PROJECTION, READING)
def validate(
    data: Data,
    model: Annotated[list[str], Option(help="A model to test; repeatable.")],
    scale: Annotated[str, Option(help="q, m or log-m.")] = "q",
    rank_by: Annotated[str, Option(help="The league table's measure.")] = "mse",
    by: Annotated[
        str, Option(help="Group the scores: fold, population, age, age_band, year, year_band, horizon.")
    ] = "total",
    processes: Processes = 1,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Backtest models against each other."""
    from mortality_core.checks.settings import idle_in_validation
    from mortality_core.reporting.view import View
    from mortality_core.study.document import splitter_of
    from mortality_core.validation.measures import MEASURES
    from mortality_service.cli import inputs, outputs
    from mortality_service.findings import findings_as_json
    from mortality_service.work.executors import local_pool

    View.of({"scale": scale, "measure": rank_by})
    measure = READING.given(flags).get("measure")
    if measure in list(MEASURES):
        raise MortalityError(f"--measure says what a file's values are. To rank the models, give --rank-by {measure}.")
    settings = Validation.of({"models": model} | VALIDATION.given(flags))
    study, selected = inputs.prepared(data, flags, validation=settings)
    scheme = settings.scheme
    splitter = splitter_of(study, selected)
    with local_pool(processes) if processes > 1 else nullcontext() as pool:
        result = mc.backtest(
            settings.models,
            selected,
            splitter,
            executor=pool,
            progress=outputs.show_progress,
            **dict(study.fit) | dict(study.forecast),
        )
    if not result.fold_table()["failure"].eq("").any():
        raise MortalityError(result.fold_table()["failure"].iloc[0])
    league = result.league(rank_by, scale)
    warnings = league.attrs["warnings"]
    shown = None if as_json or as_csv else list(dict.fromkeys([rank_by, "mse", "mae", "mape", "coverage_95"]))
    scores = result.scores(shown, by, scale)
    notes = [*result.notes, *scores.attrs["notes"], *idle_in_validation(settings, [scheme])]
    outputs.tell_about(warnings, [f"{splitter}: {len(result.folds)} folds.", *notes])
    if as_json:
        rows = outputs.records(result.scores(scale=scale).merge(league[["model", "rank", "status"]]))
        document: dict[str, Any] = {
            "scheme": scheme,
            "folds": len(result.folds),
            "scale": scale,
            "models": {row.pop("model"): row for row in rows},
        }
        if by != "total":
            document["groups"] = outputs.records(scores)
        document["warnings"] = warnings
        document["notes"] = list(dict.fromkeys([*warnings, *notes]))
        document["findings"] = findings_as_json(warnings, notes)
        outputs.print_json(document)
    elif as_csv:
        outputs.print_csv(scores)
    else:
        outputs.print_table(league[["rank", "model", "within_noise"]].merge(scores) if by == "total" else scores)
    outputs.finish(warnings, strict)


@command(VALUATION, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def table(
    data: Data,
    model: Annotated[
        str,
        Option(help="A model or 'auto'; 'observed' uses the data's own rates, and 'standard' a table's or a law's."),
    ] = "observed",
    risk: Annotated[bool, Option("--risk", help="Add bands, the annuity's 99.5% quantile and the 20% shock.")] = False,
    life_table: Annotated[bool, Option("--life-table", help="Print the life table instead.")] = False,
    abridged: Annotated[bool, Option("--abridged", help="Print the abridged life table instead.")] = False,
    pandemic: Annotated[
        bool, Option("--pandemic", help="Print instead the values with 2020-2023 as chosen, left out and left in.")
    ] = False,
    revisions: Annotated[
        bool, Option("--revisions", help="Print instead the values as forecast from each of the last five years.")
    ] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Give life expectancy, annuities and insurance, or the life table."""
    from mortality_core.study.parts.forecast import forecast_of
    from mortality_service.cli import inputs, outputs

    if [pandemic, revisions, life_table or abridged].count(True) > 1:
        raise MortalityError("Choose one of --life-table, --pandemic and --revisions.")
    terms = Valuation.of(VALUATION.given(flags))
    source: mc.MortalityData | mc.Forecast | mc.Basis
    notes: list[str] = []
    has_answers_for_a_basis = STANDARD.given(flags) or READING.given(flags).get("duration")
    if model == "standard" or (model == "observed" and has_answers_for_a_basis):
        source = mc.Basis._of(inputs.basis_of(data, None, flags))
    elif model == "observed":
        study, source = inputs.prepared(data, flags)
        notes += inputs.idle_flags("observed rates need no model (--model)", study.fit, study.forecast)
    else:
        source = mc.Forecast(forecast_of(*inputs.prepared(data, flags, model=model)))
        notes += _notes_beside_values(source)
    if pandemic or revisions:
        if not isinstance(source, mc.Forecast):
            raise MortalityError("--pandemic and --revisions compare forecasts, so they need a model (--model auto).")
        compare = mc.pandemic if pandemic else mc.revisions
        frame = compare(source, **dict(terms))
        notes += inputs.idle_flags("these values have no bands", also=["risk"] if risk else [])
    elif life_table or abridged:
        life = {"year", "age", "cohort", "closure"}
        frame = mc.life_table(source, abridged=abridged, **terms.model_dump(include=life))
        contract = Valuation.of(terms.model_dump(exclude=life))
        notes += inputs.idle_flags("a life table has no values", contract, also=["risk"] if risk else [])
    else:
        frame = mc.values(source, risk=risk, **dict(terms))
    if isinstance(source, mc.Forecast) and not (pandemic or revisions):
        notes += _the_pandemic(source, terms)
    sexes = SELECTION.given(flags).get("sex")
    if sexes:
        frame = frame[frame["sex"].isin([*sexes, ""])]
    outputs.print_result(frame, notes, as_json=as_json, as_csv=as_csv, strict=strict)


@command(VALUATION, STRESSES, SELECTION, FITTING, PROJECTION, READING)
def stress(
    data: Data,
    model: ModelName,
    period: Annotated[bool, Option("--period", help="One year's rates, instead of the cohort's.")] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Give the values under a level shock, a higher long-term rate and a pandemic; and the one-year view."""
    from mortality_core._util.parallel import running_on
    from mortality_core.study.parts.forecast import forecast_of
    from mortality_service.cli import inputs, outputs

    settings: dict[str, Any] = {"cohort": not period} | VALUATION.given(flags) | STRESSES.given(flags)
    if period and settings["cohort"]:
        raise MortalityError("Choose one of --cohort and --period.")
    projected = mc.Forecast(forecast_of(*inputs.prepared(data, flags, model=model)))
    with running_on(None, outputs.show_progress):
        frame = mc.stress(projected, **settings)
    outputs.print_result(frame, _notes_beside_values(projected), as_json=as_json, as_csv=as_csv, strict=strict)


def _the_pandemic(projected: "mc.Forecast", terms: Valuation) -> list[str]:
    """Return the dashboard's card on the pandemic as text, for the leading populations, if the data run into it."""
    from mortality_core.reporting.cards.recent_cards import pandemic_as_text
    from mortality_core.study.parts.summary import leading_rows
    from mortality_core.study.treatments import Treatments

    treatments = Treatments(projected._run, terms, leading_rows(projected.data))
    try:
        return [pandemic_as_text(treatments.pandemic(), treatments.excess())]
    except MortalityError:
        return []


def _notes_beside_values(projected: "mc.Forecast") -> list[str]:
    """Return a forecast's explanation and notes. Values have warnings of their own, in place of the forecast's."""
    return [projected.explanation, *(note for note in projected.notes if note not in projected.warnings)]


@command(PAST_VALUES, SELECTION, FITTING, PROJECTION, READING)
def validate_values(
    data: Data,
    model: Annotated[list[str], Option(help="A model to test; repeatable.")],
    summary: Annotated[bool, Option("--summary", help="One row for each value and model.")] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Show what models would have said for an annuity and life expectancy at past dates, beside what came."""
    from mortality_core._util.parallel import running_on
    from mortality_service.cli import inputs, outputs

    study, selected = inputs.prepared(data, flags)
    settings = PAST_VALUES.given(flags) | dict(study.fit) | dict(study.forecast)
    with running_on(None, outputs.show_progress):
        frame = mc.backtest_values(model, selected, summary=summary, **settings)
    outputs.print_result(frame, [], as_json=as_json, as_csv=as_csv, strict=strict)


@command()
def run(
    study_file: Annotated[
        Path, Argument(metavar="STUDY.json", help="A Study; its data files are looked for beside it.")
    ],
    out: Annotated[Path, Option(help="The folder for the tables, the workbook and the report.")],
    processes: Processes = 1,
    strict: Strict = False,
) -> None:
    """Run a Study and write all its results."""
    from mortality_core._util.parallel import running_on
    from mortality_core.reporting.exports.files import FILES, table_csv
    from mortality_core.reporting.view import View
    from mortality_core.study.inputs import load_inputs
    from mortality_core.study.study_run import run_study
    from mortality_service.cli import outputs
    from mortality_service.work.executors import local_pool

    study = mc.Study.from_json(study_file.read_bytes())
    data = study.load_data(study_file.parent)
    further = load_inputs(study, study_file.parent)
    out.mkdir(parents=True, exist_ok=True)
    with local_pool(processes) if processes > 1 else nullcontext() as pool, running_on(pool, outputs.show_progress):
        results = mc.Results(run_study(study._portable(), data, further))
    files = {name: make(results._run, View()) for name, make in FILES.items()}
    files |= {f"{name.replace('/', '-')}.csv": table_csv(results._run, name).encode() for name in results.table_names}
    named = (*study.data, *study.records, *study.standard)
    inputs = {study_file.resolve(), *((study_file.parent / name).resolve() for name in named)}
    for name, content in files.items():
        if (out / name).resolve() not in inputs:
            (out / name).write_bytes(content)
            print(out / name)
    outputs.tell_about(results.warnings, results.notes)
    if results.errors:
        raise MortalityError(f"These parts have no result: {', '.join(results.errors)}.")
    outputs.finish(results.warnings, strict)
