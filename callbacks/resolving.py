"""From an address to the data, the link and the settings that it stands for.

An address may be behind: it names a reading that has been confirmed since, or settings that were made for other data.
Here it is brought up to date. The browser takes the result as the start of its next change.
"""

from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs

from callbacks.address import PLACES, Flat, Query, decoded, encoded, flattened
from callbacks.defaults import implied_by, opening_settings, usual_data
from callbacks.other_data import fitted_to, in_words
from layouts.further_inputs import FURTHER_INPUTS
from mortality_core.api.studies import Study
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.kinds import ATTEMPT, DATA, MAP, kind_of
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.lab import Lab
from mortality_service.refusals import NotFound
from mortality_service.store import Saved
from mortality_service.uploads import Uploads

if TYPE_CHECKING:
    from callbacks.page import DashboardPage

# The key that names the data set for which the address's settings were made. assets/address.js sets it too.
EARLIER_DATA = "was"
# The key that names the input which an upload is meant as, while that waits to be confirmed.
INTO = "into"
_UPLOAD_IS_GONE = "That upload was discarded, or has expired. The page shows what was in use before it."


def last(query: Query, key: str) -> str:
    """Return the text of a key, which is empty if the key is absent."""
    return query.get(key, [""])[-1]


def with_input(query: Query, kind_name: str, file_id: str | None, dependent_keys: tuple[str, ...] = ()) -> Query:
    """Return the query with another input of this kind, or with none, and without the keys that name the former's."""
    changed = {key: values for key, values in query.items() if key not in (kind_name, "upload", INTO, *dependent_keys)}
    if kind_name == DATA.name:
        changed.setdefault(EARLIER_DATA, [last(query, DATA.name)])
    return changed | {kind_name: [file_id]} if file_id else changed


def meant_as(query: Query, file: Any) -> str:
    """Return the input that the address awaits this upload as, if it is of that kind."""
    field = last(query, INTO)
    return field if field in FURTHER_INPUTS and FURTHER_INPUTS[field].name == kind_of(file).name else ""


def showing(query: Query, file: Any) -> Query:
    """Return the query that shows a stored input, or an attempt to read one."""
    if file.kind == ATTEMPT:
        return query | {"upload": [file.id]}
    return with_input(query, meant_as(query, file) or file.kind, file.id, kind_of(file).dependent_keys)


def after_its_upload(uploads: Uploads, query: Query) -> tuple[Query, list[str]]:
    """Return the query with a finished attempt replaced by its input, and what the visitor must be told."""
    attempt_id = last(query, "upload")
    if not attempt_id:
        return query, []
    with suppress(NotFound):
        uploads.store.file(attempt_id, uploads.owner, ATTEMPT)
        return query, []
    confirmed = uploads.confirmed(attempt_id)
    if confirmed:
        return showing(query, confirmed), []
    return {key: values for key, values in query.items() if key not in ("upload", INTO)}, [_UPLOAD_IS_GONE]


def data_name_in(query: Query, link: Saved | None, key: str = DATA.name) -> str:
    """Return the data set that a key names, or else the link's or the usual one."""
    return last(query, key) or (link.study.data[0] if link else usual_data())


def files_named(lab: Lab, owner: str, search: str) -> list[str]:
    """Return the ids of the data sets and maps that a page at this address may open."""
    query = parse_qs(search.removeprefix("?"))
    file_ids = [last(query, key) for key in (DATA.name, EARLIER_DATA, MAP.name)]
    study_ids = [last(query, key) for key in ("shared", "pinned")]
    # A linked comparison brings its own pinned study.
    for study_id in filter(None, study_ids):
        with suppress(NotFound):
            saved = lab.store.study(study_id, owner)
            file_ids += [saved.data_id, saved.map_id]
            study_ids.append(saved.pinned)
    return file_ids


def on_its_data(
    lab: Lab, owner: str, page: "DashboardPage", query: Query, link: Saved | None, whole: MortalityData
) -> tuple[Query, list[str]]:
    """Return the query with its settings and its link's fitted to its data, and what the visitor must be told."""
    name = data_name_in(query, link)
    has_just_changed = EARLIER_DATA in query
    earlier_name = data_name_in(query, link, EARLIER_DATA) if has_just_changed or link else name
    query = {key: values for key, values in query.items() if key != EARLIER_DATA}
    if earlier_name == name:
        return query, []

    earlier = None
    with suppress(NotFound):  # It may have just been deleted.
        earlier = lab.data(earlier_name, owner, link)
    before = flattened(*decoded(query, base_settings(page, name, earlier or whole, link, query))[:2])
    # Whatever was typed after the change is the visitor's own, and a fault in it is shown as one.
    chosen = set(query) if has_just_changed else set()
    if link:
        chosen |= flattened(link.study, View.of(link.view)).keys() - query.keys()
    settings = {key: value for key, value in before.items() if key in chosen}
    # A page opens on the data's first sex, but a forecast must not change its sex unasked.
    usual_sex = before.get("sex") if "sex" not in chosen | query.keys() else None
    changes = fitted_to(whole, settings | {"sex": usual_sex} if usual_sex else settings, earlier)

    opening = base_settings(page, name, whole, None, query)
    if usual_sex and usual_sex != opening.get("sex"):
        changes.setdefault("sex", usual_sex)
    for key, value in changes.items():
        if value is None and not link:
            query.pop(key, None)
        else:
            query[key] = _texts(key, opening.get(key) if value is None else value)
    after = flattened(*decoded(query, base_settings(page, name, whole, link, query))[:2])
    named = [key for key in changes if key in chosen]
    # Whom a value is for must not change without a word, even if the page had opened on that.
    named += [key for key in ("sex", "age") if key not in named and after.get(key) not in (None, (), before.get(key))]
    named = [key for key in named if before.get(key) not in (None, ())]
    return query, [in_words(before, after, named)] if named else []


def spelled_out(page: "DashboardPage", study: Study, view: View, whole: MortalityData) -> Query:
    """Return the query that gives these settings without any link."""
    settings = flattened(study, view)
    query = {key: _texts(key, settings[key]) for key in (DATA.name, *FURTHER_INPUTS) if settings[key]}
    opening = flattened(*decoded(query, base_settings(page, study.data[0], whole, None, query))[:2])
    return query | {key: _texts(key, value) for key, value in settings.items() if value != opening.get(key)}


def _texts(key: str, value: Any) -> list[str]:
    written = encoded(key, value)
    return [str(item) for item in written or [""]] if isinstance(written, list) else [written]


def needed_by(page: "DashboardPage", query: Query) -> Flat:
    """Return the settings that the page, and the address's keys, cannot do without."""
    needs = page.needs | dict.fromkeys(page.samples, SAMPLE)
    return needs | implied_by(given_in(query) | set(needs))


def given_in(query: Query) -> set[str]:
    """Return the keys that have a value."""
    return {key for key, values in query.items() if any(values)}


def base_settings(
    page: "DashboardPage", data_name: str, whole: MortalityData, link: Saved | None, query: Query
) -> Flat:
    """Return the settings that the address changes: the link's, or else those that a page opens on."""
    needs = needed_by(page, query)
    base = opening_settings(data_name, whole, given_in(query) | set(needs), query)
    if not link and all(last(query, key) in ("", SAMPLE) for key in page.samples):
        base |= page.sample_settings
    if link:
        # A Study from the API may lack a section; the defaults fill it only on the page that needs it.
        parts = page.results.possible_parts if page.results else set()
        sections = {*(PARTS[part].section for part in parts), *page.further_sections}
        base = {key: value for key, value in base.items() if PLACES[key].section in sections}
        base |= flattened(link.study, View.of(link.view)) | {DATA.name: data_name}
    return base | {key: value for key, value in needs.items() if base.get(key) is None}
