"""The keys of a config."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt

from sscomp_cli.errors import InputError

Metric = Literal["accuracy", "nmi", "ari", "purity", "e%", "p%", "connectivity"]


class MethodKeys(BaseModel):
    """Any other key is a parameter of the estimator."""

    model_config = ConfigDict(extra="allow", strict=True)

    name: str
    label: Annotated[str, Field(pattern=r"^\S([^\n\r]*\S)?$", max_length=80)] | None = None
    latex: str | None = None
    max_size: PositiveInt | None = None
    dataset: dict[str, Any] = {}
    grid: Any = None
    per_set: dict[str, dict[str, Any]] = {}
    tuned: bool | None = None


class ConfigKeys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    title: str | None = None
    dataset: Any
    sizes: Annotated[list[PositiveInt], Field(min_length=1)] | None = None
    trials: Annotated[int, Field(ge=1, le=100_000)] | None = None
    seed: NonNegativeInt = 0
    methods: Annotated[list[Any], Field(min_length=1)]
    paper: Literal["mnist", "yaleb", "hopkins", "agcsc", "kfsc"] | None = None
    metrics: Annotated[list[Metric], Field(min_length=1)] | None = None
    control: str | None = None
    headline: list[str] = []
    grids_apart: bool = False
    theory: bool = False
    tuned: bool = False
    jobs: PositiveInt | None = None
    device: str | None = None


def named(item: Any, where: str) -> dict[str, Any]:
    """``lsr`` is short for ``{name: lsr}``."""
    item = {"name": item} if isinstance(item, str) else item
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise InputError(f"{where}: expected a name, or a mapping with the key `name`, not {item!r:.80}.")
    return item
