"""The shapes of the API's replies, for openapi.json. A later version may add fields."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel

from mortality_core.api.studies import Study
from mortality_core.inputs.kind import InputKind

# The most urgent first: a study has the first state that any of its parts has.
State = Literal["running", "queued", "failed", "cancelled", "not run", "refused", "done"]


class Reply(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Error(Reply):
    error: str = Field(description="The cause, and what to do.")


class Question(Error):
    """The file is ambiguous. Upload it again with `answers`."""

    option: str = Field(description="The key to set in `answers`.")
    proposal: Any = Field(description="Its likeliest value.")


class ModelEntry(Reply):
    name: str
    title: str
    formula: str
    family: str
    likelihood: str
    process: str
    use: str
    source: str


class Concerns(Reply):
    models: list[str]
    populations: list[str]
    years: list[int]
    settings: list[str]


class Remedy(Reply):
    """A change to the Study that answers a finding. A setting is named by its path, such as fit.weights."""

    caption: str
    changes: dict[str, Any] = Field(description="New values of settings. Null stands for the default.")
    adds: dict[str, list[Any]] = Field(description="Items to add to settings that are lists.")
    page: str = Field(description="The dashboard's page to open, if any.")


class Finding(Reply):
    """A warning or a note as data."""

    text: str
    code: str = Field(description="Its kind, which stays the same when the text is reworded.")
    severity: Literal["grave", "serious", "caution", "note"]
    concerns: Concerns
    remedies: list[Remedy]


Findings = Annotated[list[Finding], Field(description="The warnings and then the notes, as data.")]
ReadingNotes = Annotated[list[str], Field(description="How the files were understood.")]


class DatasetEntry(Reply):
    id: str = Field(description="What a Study's `data`, `records`, `standard`, `book` or `curve` takes.")
    name: str


class EvidenceReply(Reply):
    # openapi.json calls it Evidence.
    model_config = ConfigDict(title="Evidence")

    population: str
    sex: str
    year: int
    age: str
    q: float
    e65: float | None
    cells: str


class Standard(DatasetEntry):
    notes: ReadingNotes
    findings: Findings


class Dataset(Standard):
    summary: str
    populations: list[str]
    evidence: list[EvidenceReply] = Field(description="For each population, q near 65 and the cells that it came from.")


class Citation(Reply):
    publisher: str
    tables: str
    fetched: str = Field(description="The day of the download, in UTC.")
    addresses: list[str] = Field(description="The publisher's own.")
    mirror: str = Field(description="The host that answered in the publisher's place, if any.")


class FetchedDataset(Dataset):
    source: Citation


class OfferEntry(Reply):
    """A data set that can be fetched, with the fields that ask for it."""

    title: str
    source: str
    country: str
    regions: bool
    provinces: bool


class Sources(Reply):
    enabled: bool = Field(description="False if the operator has switched fetching off.")
    offers: list[OfferEntry]


class Upload(Standard):
    """An upload of a kind that has no reply of its own."""

    summary: str
    warnings: list[str]


class Records(Upload):
    groups: list[str] = Field(description="The columns that were kept to group by.")
    faults: int = Field(description="The rows that were left out, changed or in doubt.")
    totals: dict[str, float] = Field(description="Sums to tick off against the source, by their captions.")


class Book(Records):
    answers: dict[str, Any] = Field(description="Those that it was read with.")


def shape_of(kind: InputKind[Any]) -> type[Reply]:
    """Return the reply to an upload. Its fields are taken from the upload's review, by their names."""
    shapes: dict[str, type[Reply]] = {
        "data": Dataset,
        "records": Records,
        "standard": Standard,
        "book": Book,
        "curve": Standard,
    }
    return shapes.get(kind.name, Upload)


class StudyEntry(Reply):
    id: str
    name: str
    shared: bool
    created: float = Field(description="Seconds since 1970.")


class Facts(Reply):
    """What is known of a part besides its tables. Each part has further keys of its own."""

    model_config = ConfigDict(extra="allow")

    version: str = Field(description="The version that computed the part.")
    notes: list[str]
    warnings: list[str] = Field(default=[], description="Reasons to distrust the part's numbers.")
    error: str = Field(default="", description="Why the part was refused.")


class FinishedPart(Reply):
    state: Literal["done", "refused"]
    facts: Facts
    findings: Findings
    tables: list[str]


class PartJob(Reply):
    state: Literal["running", "queued", "failed", "cancelled"]
    message: str = Field(description="The stage, or why it stopped.")
    done: int
    total: int


class JobEntry(PartJob):
    id: str
    part: str | None = Field(description="The part of a study that it computes. Null if a request is waiting for it.")
    seconds: float = Field(description="The time since it became a job.")


class UnrunPart(Reply):
    state: Literal["not run"]


class StudyStatus(Reply):
    id: str
    name: str
    state: State
    link: str | None = Field(description="The dashboard's path to a shared study.")
    version: str = Field(description="The version that the study was submitted to.")
    simulated: bool = Field(description="Whether the data are made up.")
    warnings: list[str] = Field(description="Those of the finished parts, each once.")
    findings: Findings
    study: Study
    parts: dict[str, FinishedPart | PartJob | UnrunPart] = Field(description="By name, such as forecast.")


class Rows(RootModel[list[dict[str, str | float | bool | None]]]):
    """The rows of a table, each by column name. A missing or infinite value is null."""

    model_config = ConfigDict(defer_build=True)


class PolicyTerms(Reply):
    """One policy as it was understood. It is personal data."""

    id: str
    file: str
    row: int
    terms: str = Field(description="Its terms, in a sentence.")
    value: float
    duration: float
    cash_flows: Rows = Field(description="year, amount and present_value.")
    warnings: list[str] = Field(description="Those of the whole book's value.")


class AnnotatedTable(Reply):
    warnings: list[str] = Field(description="Reasons to distrust the numbers of the table's part.")
    notes: list[str] = Field(description="Everything that their reader should know.")
    findings: Findings
    rows: Rows
