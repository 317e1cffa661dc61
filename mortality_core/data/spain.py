"""The INE life tables of Spain and its regions: finding, downloading and reading the published file."""

import hashlib
import os
import tempfile
import urllib.request
from pathlib import Path

from mortality_core._util.errors import DataError
from mortality_core.data.bundled import BUNDLED, CHECKOUT, IS_CHECKOUT, download_folder, users_cache
from mortality_core.data.sources.settings import SWITCHED_OFF, is_switched_on

FILE = "SpainRegions.rda"
SHA256 = "677f88a6343f774a14133e9e8854c6a8c6c98aa6c3b4db42f802086ba062f3d1"
URL = "https://raw.githubusercontent.com/cran/CvmortalityMult/2457b55d2c4da530e2015510ec1792bd63ad14d3/data/SpainRegions.rda"
_LARGEST_DOWNLOAD = 2**21
_TIMEOUT = 10

# In the file's order: the proper name, the file's spelling, millions of people.
REGIONS = (
    ("Spain", "Spain", 44.0),
    ("Andalucía", "Andalucia", 7.9),
    ("Aragón", "Aragon", 1.3),
    ("Asturias", "Asturias", 1.1),
    ("Illes Balears", "Baleares", 1.0),
    ("Canarias", "Canarias", 1.9),
    ("Cantabria", "Cantabria", 0.6),
    ("Castilla-La Mancha", "Castillayla Mancha", 1.9),
    ("Castilla y León", "CastillayLeon", 2.5),
    ("Cataluña", "Cataluna", 7.0),
    ("Comunitat Valenciana", "ComunidadValenciana", 4.6),
    ("Extremadura", "Extremadura", 1.1),
    ("Galicia", "Galicia", 2.7),
    ("Madrid", "Madrid", 5.9),
    ("Murcia", "Murcia", 1.3),
    ("Navarra", "Navarra", 0.6),
    ("País Vasco", "PaisVasco", 2.1),
    ("La Rioja", "LaRioja", 0.3),
)


def find_spain() -> Path | None:
    """Return the first intact copy in MORTALITY_DATA_DIR, the checkout's data/, ../shared/data or the user's cache."""
    beside = [BUNDLED, CHECKOUT.parent / "shared" / "data"] if IS_CHECKOUT else []
    for folder in (download_folder(), *beside, users_cache()):
        path = folder / FILE
        if os.access(path, os.R_OK) and path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == SHA256:
            return path
    return None


def download_spain() -> Path:
    """Fetch the file unless it is here already. MORTALITY_SPAIN_URL names a mirror."""
    copy = find_spain()
    if copy:
        return copy
    url = os.environ.get("MORTALITY_SPAIN_URL") or URL
    if not is_switched_on():
        raise DataError(f"{SWITCHED_OFF} Download {URL} and put it in MORTALITY_DATA_DIR.")
    folder = download_folder()
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
            content = response.read(_LARGEST_DOWNLOAD)
        if hashlib.sha256(content).hexdigest() != SHA256:
            raise ValueError("its SHA-256 is not the published one")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as partial:
            partial.write(content)
        os.chmod(partial.name, 0o644)
        return Path(partial.name).replace(folder / FILE)
    except Exception as error:
        reason = " ".join(str(getattr(error, "reason", error)).split())
        raise DataError(
            f"The Spain data could not be downloaded ({reason}). "
            f"Put {FILE} in MORTALITY_DATA_DIR, or set MORTALITY_SPAIN_URL."
        ) from None
