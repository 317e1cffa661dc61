"""The verb that gets data from their publisher."""

from collections.abc import Callable
from contextlib import nullcontext

from mortality_core._util.parallel import running_on
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sources.catalogue import fetched, offer_for, warnings_of


def fetch(
    source: str,
    country: str | None = None,
    *,
    regions: bool = False,
    provinces: bool = False,
    refresh: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> MortalityData:
    """Download the latest data from their publisher, and read them. docs/sources.md says what is done to them.

    Parameters
    ----------
    source : {"ine", "eurostat"}
        "ine" is Spain's life tables. "eurostat" is deaths and population by single age.
    country : str, optional
        For Eurostat, a code such as "IT", or an English name.
    regions : bool, default False
        Whether to get the regions beside the nation, which is then the `total`. Eurostat's come with `boundaries`.
    provinces : bool, default False
        The same for Spain's provinces, from INE.
    refresh : bool, default False
        Whether to ask again even if the files were downloaded within the last day.
    progress : callable, optional
        It is called with the stage, the steps that are done, and the steps in all.

    Returns
    -------
    MortalityData
        Its `source` has the publisher and the day of the download, and its `notes` what was flagged or left out.

    Raises
    ------
    DataError
        If there are no such data, or they cannot be fetched. The message then has the addresses of their files, which
        `read` turns into the same numbers.

    Examples
    --------
    >>> import mortality_core as mc
    >>> italy = mc.fetch("eurostat", "IT", regions=True)  # doctest: +SKIP
    >>> mc.fetch("ine", "IT")
    Traceback (most recent call last):
    mortality_core.DataError: INE has only Spain. For another country, the source is 'eurostat'.
    """
    offer = offer_for(source, country, regions=regions, provinces=provinces)
    with running_on(None, progress) if progress else nullcontext():
        data = fetched(offer, refresh=refresh)
    issue(lambda: warnings_of(data))
    return data
