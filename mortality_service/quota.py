"""How much one person has stored: their uploads, and the data and results that their studies and jobs rest on."""

import sqlalchemy as sa

from mortality_service.refusals import TooLarge
from mortality_service.schema import ACTIVE, files, jobs, results, studies, study_results

MEGABYTE = 2**20


def stored_bytes(connection: sa.Connection, owner: str) -> int:
    """Return the owner's total. What several of their studies share counts once."""
    file_ids = sa.union(
        sa.select(files.c.id).where(files.c.owner == owner),
        sa.select(studies.c.data_id).where(studies.c.owner == owner),
        sa.select(studies.c.map_id).where(studies.c.owner == owner),
        sa.select(jobs.c.data_id).where(jobs.c.owner == owner, jobs.c.state.in_(ACTIVE)),
    )
    keys = sa.select(study_results.c.key).join(studies, studies.c.id == study_results.c.study_id)
    totals = (
        sa.select(sa.func.sum(sa.func.length(files.c.content))).where(files.c.id.in_(file_ids)),
        sa.select(sa.func.sum(sa.func.length(results.c.content))).where(
            results.c.key.in_(keys.where(studies.c.owner == owner))
        ),
    )
    return sum(connection.execute(total).scalar() or 0 for total in totals)


def check_quota(connection: sa.Connection, owner: str, quota_megabytes: float, more_bytes: int = 0) -> None:
    """Raise `TooLarge` if the owner would have more than the quota."""
    if stored_bytes(connection, owner) + more_bytes > quota_megabytes * MEGABYTE:
        raise TooLarge(
            f"This would take you beyond your quota of {quota_megabytes:,g} MB in the store. "
            "Delete some uploads or studies under My studies, then try again."
        )
