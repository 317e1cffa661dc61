"""Any source of rates as a saved basis, with its warnings and notes."""

from mortality_core.actuarial.bases.basis import adjusted
from mortality_core.experience.own_table import OwnRates
from mortality_core.saved.file import basis_to_bytes
from mortality_core.settings.rating import Label
from mortality_core.study.experience_run import as_basis
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.pension_run import AS_IT_IS, Adjustment, warnings_for_lives
from mortality_core.study.valuation_run import Source

# A saved forecast cannot be judged again, so it is judged now, over the life of a new pensioner.
_A_NEW_PENSIONER = {"age": 65, "cohort": True}


def saved_file(source: Source, label: Label, adjustment: Adjustment = AS_IT_IS, closure: str = "anchored") -> bytes:
    """Return the file that holds this source as a basis."""
    basis = adjusted(as_basis(source, plain_closure=closure == "kannisto"), *adjustment)
    notes = list(basis.notes)
    if isinstance(source, ForecastRun):
        notes.append(source.distribution.explanation)
    elif isinstance(source, OwnRates):
        notes.append(source.explanation)
    return basis_to_bytes(basis, label, warnings_for_lives(source, _A_NEW_PENSIONER), notes)
