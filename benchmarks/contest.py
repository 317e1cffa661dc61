"""Every model that suits Spain's age groups, on the real regions."""

import mortality_core as mc
from benchmarks.common import header, row, sized

# Each measure with its scale. The first orders the table.
_RANKED_ON = (("mse", "q"), ("mse", "log-m"), ("mape", "q"))


def main() -> None:
    models = ["auto", *(name for name, model in mc.catalogue().items() if not model.has_cohort)]
    models = sized(models, models[1:3])
    results = [mc.backtest(models, mc.load("spain").select(sex=sex), mc.Expanding(8, 5)) for sex in ("male", "female")]
    leagues_by_sex = [
        [result.league(measure, scale).set_index("model") for measure, scale in _RANKED_ON] for result in results
    ]
    header(
        "model",
        "males: MSE of q x 1e6",
        "rank",
        "on log m",
        "on MAPE",
        "females: MSE of q x 1e6",
        "rank",
        "on log m",
        "on MAPE",
    )
    for model in leagues_by_sex[0][0].index:
        cells = [f"`{model}`"]
        for leagues in leagues_by_sex:
            mark = " †" if leagues[0].loc[model, "status"] else ""
            cells.append(f"{leagues[0].loc[model, 'mse'] * 1e6:.1f}{mark}")
            cells += [league.loc[model, "rank"] for league in leagues]
        row(cells)
    print("", *(f"- {warning}" for result in results for warning in result.warnings), sep="\n")
