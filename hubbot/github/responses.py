"""The parts of GitHub's responses that hubbot reads."""

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field


class Response(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Created(Response):
    id: int


class User(Response):
    login: str
    type: str = "User"


class Repository(Response):
    full_name: str


class Side(Response):
    ref: str
    sha: str
    repo: Repository | None = None
    """None once a fork is deleted."""


class PullLabel(Response):
    name: str
    color: str = ""


class ChangedFile(Response):
    filename: str
    status: str
    sha: str | None
    previous_filename: str | None = None


class CommitId(Response):
    sha: str


class CommitText(Response):
    message: str


class PullCommit(CommitId):
    commit: CommitText
    parents: tuple[CommitId, ...]


class CommitComparison(Response):
    merge_base_commit: CommitId
    files: tuple[ChangedFile, ...] = ()


class Node(Response):
    path: str
    mode: str
    sha: str
    size: int = 0


class Listing(Response):
    sha: str
    tree: tuple[Node, ...]
    truncated: bool


class Text(Response):
    sha: str
    text: str


class Comment(Response):
    id: int
    node_id: str
    user: User | None
    body: str = ""
    html_url: str
    created_at: AwareDatetime
    updated_at: AwareDatetime
    is_edited: bool | None = None
    """Only GraphQL says."""


class CommitStatus(Response):
    context: str
    state: str
    description: str | None
    target_url: str | None
    creator: User | None
    created_at: AwareDatetime


class WorkflowRun(Response):
    event: str
    display_title: str = ""
    head_sha: str
    head_branch: str | None
    head_repository: Repository | None
    created_at: AwareDatetime


class Runs(Response):
    workflow_runs: tuple[WorkflowRun, ...]


class Activity(Response):
    """One move of a branch. `after` is all zeros if the branch was deleted."""

    ref: str
    before: str
    after: str
    timestamp: AwareDatetime


class PullEvent(Response):
    event: str
    created_at: AwareDatetime


class PullReview(Response):
    id: int
    user: User | None
    body: str
    state: str
    commit_id: str | None


class Prefetched(Response):
    """What came with a pull request through GraphQL. What is None must be asked for by itself."""

    base_tip: str | None = None
    comments: tuple[Comment, ...] | None = None
    reviews: tuple[PullReview, ...] | None = None
    paths: tuple[str, ...] | None = None
    commits: tuple[PullCommit, ...] | None = None
    rewritten_at: AwareDatetime | None = None
    """The time of the last force-push, or of the opening if there was none."""
    replaced: dict[str, str] = Field(default_factory=dict)
    """The commit of each recent force-push, with the head that it replaced."""
    events: tuple[PullEvent, ...] | None = None
    """When it was closed, reopened or given another base branch."""
    statuses: dict[str, CommitStatus | None] = Field(default_factory=dict)
    """The `hubbot` status of each of its latest commits."""


class Pull(Response):
    number: int
    state: str
    draft: bool = False
    merged: bool = False
    user: User
    head: Side
    base: Side
    labels: tuple[PullLabel, ...]
    created_at: AwareDatetime
    updated_at: AwareDatetime
    changed_files: int = 0
    comments: int | None = None
    """Their number. REST's list of pull requests gives neither this nor `changed_files`."""
    prefetched: Prefetched = Field(default_factory=Prefetched)

    def has_moved_from(self, earlier: "Pull") -> bool:
        return (self.head.sha, self.base.ref, self.state) != (earlier.head.sha, earlier.base.ref, earlier.state)


class Permission(Response):
    permission: str


class MergeResult(Response):
    merged: bool


class Viewer(Response):
    data: dict[str, User] | None = None


class Edit(Response):
    id: str
    last_edited_at: AwareDatetime | None = Field(alias="lastEditedAt")


class Edits(Response):
    data: dict[str, list[Edit | None]] | None = None
