"""run.json: what a run set out to do, and with what."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from sscomp_cli.experiments.config.grids import Setting
from sscomp_cli.experiments.config.plan import Key

# 2 allows the column `sequence`. 3 allows `dataset`, `setting` and a column for each key of a grid, and adds the keys
# for grids, tuning and machines. 4 adds the column `purity_pct`, and `metrics` and `control` to the config.
# 5 adds `standing`, `headline`, and the graph's measures among the `metrics`.
# 6 adds `device` and `gpu`, and the column `device`. Everything earlier was computed on the processor.
# A folder of an earlier version is a valid one of a later version as it stands.
FORMAT_VERSION = 6
SEVERAL = "several"  # in place of the one version or device that a folder's trials are from


class Config(BaseModel):
    dataset: dict[str, Any]
    sizes: list[int] = []
    trials: int = 0
    seed: int
    methods: dict[str, dict[str, Any]] = {}  # each entry's settings, by its label
    paper: str | None
    metrics: list[str] = []
    control: str | None = None
    headline: list[str] = []  # the sets that a leaderboard opens with
    has_fixed_points: bool = False  # every trial takes its set whole and unspoilt
    theory: bool


class GridPoint(BaseModel):
    """An entry's place in its method's grid, and in the data set's."""

    family: str
    choices: Setting = {}
    conditions: Setting = {}

    @property
    def setting(self) -> Setting:
        return self.conditions | self.choices


class Standing(BaseModel):
    """How an entry stands in the tables. None of this changes a trial."""

    latex: str | None = None  # in place of its family's label
    max_size: int | None = None
    is_apart: bool = False  # shown after the leaderboard, and not ranked in it


class Joined(BaseModel):
    """Where the trials of a comparison are from."""

    names: list[str]  # of the folders
    held: list[int]  # the trials of each
    common: int
    times: bool  # whether they were kept
    of: dict[str, int]  # each label's folder
    failed: list[str] = []


class Record(BaseModel):
    format_version: int
    name: str
    title: str
    size_title: str
    seed: int
    config: Config
    planned: dict[str, dict[str, Any]]  # by label and `place_of`: how many trials, or in a comparison which
    grids: dict[str, GridPoint] = {}
    standing: dict[str, Standing] = {}
    tuned: list[str] = []
    unreadable: dict[str, str] = {}
    data_checksum: dict[str, str] = {}
    code_version: str
    versions: dict[str, str] = {}
    commit: str | None = None
    cpu: str = ""
    cores: int = 0
    memory_gb: int = 0
    blas: list[str] = []
    machine: str | None = None
    device: str = "cpu"
    gpu: str | None = None
    threads: dict[str, int] | None = None
    feature_seconds: float = 0.0
    elapsed_seconds: float = 0.0
    grid_columns: dict[str, str] = {}
    columns: list[str]
    joined: Joined | None = None

    def planned_keys(self) -> list[Key]:
        """Every trial that a run into this folder set out to do."""
        return [
            Key(method, int(place.partition(":")[0]), trial, place.partition(":")[2])
            for method, counts in self.planned.items()
            for place, count in counts.items()
            for trial in (range(count) if isinstance(count, int) else count)
        ]

    def grid(self, label: str) -> GridPoint:
        return self.grids.get(label) or GridPoint(family=label)

    def standing_of(self, label: str) -> Standing:
        return self.standing.get(label) or Standing()

    def of(self, labels: Iterable[str]) -> "Record":
        """The part that belongs to these entries."""
        record = self.model_copy(deep=True)
        for label in self.config.methods.keys() - labels:
            for by_label in (record.config.methods, record.planned, record.grids, record.standing):
                by_label.pop(label, None)
            for name in self.data_checksum:
                if f"{name}:".startswith(f"data of {label}:"):
                    record.data_checksum.pop(name, None)
        record.tuned = [label for label in self.tuned if label in record.config.methods]
        return record


def place_of(key: Key) -> str:
    """How `planned` names a size, or a set at a size."""
    return f"{key.size}:{key.dataset}" if key.dataset else str(key.size)
