"""Starting a study of the API, and telling how it stands."""

from typing import Any, cast, get_args

from mortality_core._util.errors import MortalityError
from mortality_core.study.parts.catalogue import parts_of
from mortality_core.study.parts.part import Part
from mortality_service.findings import findings_as_json
from mortality_service.store import Saved, new_id
from mortality_service.web.replies import State
from mortality_service.workspace import Workspace

_URGENCY = get_args(State)


def submit(workspace: Workspace) -> str:
    """Store a study and start it, and return its id. One that cannot be started is deleted again."""
    lab, owner = workspace.lab, workspace.owner
    # With an id of its own, it is not taken for an equal request.
    saved = lab.store.study(workspace.where_it_fits("Storing the study", _stored, new_id()), owner)
    try:
        resume(lab.reopened(saved, owner))
    except MortalityError:
        lab.store.delete_study(saved.id, owner)
        raise
    return saved.id


def _stored(workspace: Workspace, study_id: str) -> str:
    for part in parts_of(workspace.study):
        # This refuses a part that is beyond the server's limits.
        workspace.seconds(part)
    return workspace.save("", needed=(), id=study_id)


def resume(workspace: Workspace) -> None:
    """Compute each part of a stored study that has no result, or start its job."""
    stored_parts = cast(Saved, workspace.link).keys
    for part in parts_of(workspace.study):
        if part in stored_parts:
            workspace.resume(part)


def _job(workspace: Workspace, saved: Saved, key: str) -> Any:
    """Return a part's most urgent job. Someone who retries a shared study has one beside its owner's."""
    jobs = [workspace.lab.queue.find(owner, key) for owner in {saved.owner, workspace.owner}]
    return min((job for job in jobs if job), key=lambda job: _URGENCY.index(job.state), default=None)


def _part_status(part: Part | None, job: Any) -> dict[str, Any]:
    if part:
        return {
            "state": "refused" if part.error else "done",
            "facts": part.facts_as_json(),
            "findings": findings_as_json(part.warnings, part.facts.notes),
            "tables": list(part.tables),
        }
    if job:
        return {"state": job.state, "message": job.message, "done": job.done, "total": job.total}
    return {"state": "not run"}


def status_of(workspace: Workspace, prefix: str) -> dict[str, Any]:
    """Return how the stored study of this workspace stands. `prefix` is the path under which it is served."""
    lab, saved = workspace.lab, cast(Saved, workspace.link)
    parts: dict[str, Part | None] = {}
    statuses = {}
    for name, key in saved.keys.items():
        # The job is looked up first, because it is removed only after its result is stored.
        job = _job(workspace, saved, key)
        parts[name] = lab.known(name, key)
        statuses[name] = _part_status(parts[name], job)
    finished = [part for part in map(parts.get, parts_of(saved.study)) if part]
    warnings = list(dict.fromkeys(warning for part in finished for warning in part.warnings))
    return {
        "id": saved.id,
        "name": saved.name,
        "state": min((status["state"] for status in statuses.values()), key=_URGENCY.index),
        "link": f"{prefix}/s/{saved.id}" if saved.shared else None,
        "version": saved.version,
        "simulated": workspace.whole.simulated,
        "warnings": warnings,
        "findings": findings_as_json(warnings, [note for part in finished for note in part.facts.notes]),
        "study": saved.study.model_dump(mode="json"),
        "parts": statuses,
    }
