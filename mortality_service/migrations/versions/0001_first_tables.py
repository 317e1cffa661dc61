"""The first tables. A released migration is never edited."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _create(table: str, keys: tuple[str, ...], /, **types: sa.types.TypeEngine) -> None:
    op.create_table(
        table, *(sa.Column(name, kind, primary_key=name in keys, nullable=False) for name, kind in types.items())
    )


def upgrade() -> None:
    token, word, short = sa.String(64), sa.String(16), sa.String(32)
    text, json, time, count, blob = sa.Text(), sa.JSON(), sa.Double[float](), sa.Integer(), sa.LargeBinary()
    _create("files", ("id",), id=token, owner=token, kind=word, name=text, details=json, used=time, content=blob)
    _create("results", ("key",), key=token, used=time, content=blob)
    _create(
        "studies",
        ("id",),
        id=token,
        owner=token,
        name=text,
        shared=sa.Boolean(),
        created=time,
        version=short,
        data_id=token,
        map_id=token,
        study=json,
        page=short,
        view=json,
    )
    _create("study_results", ("study_id", "part"), study_id=token, part=word, key=token)
    _create(
        "jobs",
        ("owner", "key"),
        owner=token,
        key=token,
        part=word,
        study=json,
        data_id=token,
        state=word,
        claim=token,
        attempts=count,
        message=text,
        done=count,
        total=count,
        created=time,
        heard=time,
    )
    op.create_index("ix_files_owner", "files", ["owner"])
    op.create_index("ix_studies_owner", "studies", ["owner"])
