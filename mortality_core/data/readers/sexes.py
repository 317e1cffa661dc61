"""Which sex each label stands for."""

from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.roles import SEX_COLUMNS


def sexes_as_read(fields: list[Field]) -> dict[str, str]:
    """Return each label for a sex, as a key of the answer `sexes`, with the sex that it is read as, or '' if none."""
    read = {}
    for field in fields:
        for label, sex in field.sex_labels.beside(field.labels["sex"]).present():
            if label:
                read[as_key(label)] = sex if sex in SEX_COLUMNS else ""
    return read
