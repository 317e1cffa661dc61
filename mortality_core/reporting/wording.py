"""The library's messages as a page or a report says them: with titles for models, and captions for settings."""

from functools import cache

from mortality_core._util.messages import Piece, pieces_of
from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.models.catalogue import AUTO, CATALOGUE, FIRST_AUTO, SECOND_AUTO
from mortality_core.settings.declaration import settings_in
from mortality_core.study.document import SECTIONS

_OTHER_TITLES = {
    AUTO: "Automatic model",
    FIRST_AUTO: "Automatic model of release 1.0",
    SECOND_AUTO: "Automatic model of release 1.1",
    "rw-drift": "random walk with drift",
    "auto-arima": "automatic ARIMA",
}
_DATA_TITLES = {"spain": "Spain", "spain-simulated": "Simulated Spain", "usa": "United States"}


def _single_title(name: str) -> str:
    if name not in CATALOGUE:
        return _OTHER_TITLES.get(name, name)
    family, _, variant = CATALOGUE[name].title.partition(", ")
    return f"{family} ({variant})" if variant else family


def title_of(name: str) -> str:
    """Return the title of a model, of an average of models or of an index process."""
    members = " + ".join(map(_single_title, members_of(name)))
    return f"Weighted average of {members}" if name.startswith(WEIGHTED) else members


def data_title(name: str) -> str:
    """Return a built-in data set's title, and any other data set's name as it is."""
    return _DATA_TITLES.get(name, name)


@cache
def _captions() -> dict[str, str]:
    """Return each setting's caption by its name. Of two settings with one name, the first section's stands."""
    settings = [setting for section in SECTIONS.values() for setting in settings_in(section)]
    return {setting.name: f"“{setting.caption}”" for setting in reversed(settings)}


def _on_a_page(piece: Piece) -> str:
    match piece.kind:
        case "model":
            return title_of(piece.text)
        case "data":
            return data_title(piece.text)
        case "setting":
            return _captions().get(piece.text.removeprefix("--").replace("-", "_"), piece.text)
        case "either":
            return piece.on_a_page
    return piece.text


def in_words(text: str) -> str:
    """Return a message as a page says it. Only its marked fields change, so plain text comes back as it is."""
    return "".join(map(_on_a_page, pieces_of(text)))
