"""The tables as they are today. A change here needs a migration. Times are seconds since 1970."""

from sqlalchemy import JSON, Boolean, Column, Double, Integer, LargeBinary, MetaData, String, Table, Text

REVISION = "0001"
metadata = MetaData()
# The states of a job that has not ended.
ACTIVE = ("queued", "running")

# Inputs of every kind, the files that they are read from, and the attempts to read those.
files = Table(
    "files",
    metadata,
    Column("id", String(64), primary_key=True),
    Column("owner", String(64), nullable=False, index=True),
    Column("kind", String(16), nullable=False),
    Column("name", Text, nullable=False),
    Column("details", JSON, nullable=False),
    Column("used", Double, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
# One part of a Study's results, under the hash of the work that it took.
results = Table(
    "results",
    metadata,
    Column("key", String(64), primary_key=True),
    Column("used", Double, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
studies = Table(
    "studies",
    metadata,
    Column("id", String(64), primary_key=True),
    Column("owner", String(64), nullable=False, index=True),
    Column("name", Text, nullable=False),
    Column("shared", Boolean, nullable=False),
    Column("created", Double, nullable=False),
    Column("version", String(32), nullable=False),
    Column("data_id", String(64), nullable=False),
    Column("map_id", String(64), nullable=False),
    Column("study", JSON, nullable=False),
    Column("page", String(32), nullable=False),
    Column("view", JSON, nullable=False),
)
study_results = Table(
    "study_results",
    metadata,
    Column("study_id", String(64), primary_key=True),
    Column("part", String(16), primary_key=True),
    Column("key", String(64), nullable=False),
)
jobs = Table(
    "jobs",
    metadata,
    Column("owner", String(64), primary_key=True),
    Column("key", String(64), primary_key=True),
    Column("part", String(16), nullable=False),
    Column("study", JSON, nullable=False),
    Column("data_id", String(64), nullable=False),
    Column("state", String(16), nullable=False),
    Column("claim", String(64), nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("message", Text, nullable=False),
    Column("done", Integer, nullable=False),
    Column("total", Integer, nullable=False),
    Column("created", Double, nullable=False),
    Column("heard", Double, nullable=False),
)
