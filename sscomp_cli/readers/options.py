"""How to read a user's file."""

from itertools import chain
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from sscomp_cli.readers.references import Reference, is_number, listed_in

FILL_HINT = (
    "--missing fill (in a config, `missing: fill`) fills gaps from the other entries."
)

# What a table's column holds.
Kind = Literal["number", "flag", "date", "category", "text", "list", "id", "empty"]
_WidthAndHeight = Annotated[list[PositiveInt], Field(min_length=2, max_length=2)]


class ReadFlags(BaseModel):
    """Each is a flag of `sscomp cluster` and a key of a config's `file` data set."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    labels: str | int | None = None
    variable: str | None = None
    sheet: str | None = None
    points: Literal["rows", "columns", "pixels", "tracks", "subjects"] | None = None
    ignore: list[str | int] = []
    keep: list[str | int] = []
    skip_rows: list[PositiveInt] = []
    header: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    image_size: _WidthAndHeight | None = None
    no_data: float | Annotated[list[float], Field(min_length=1)] | None = None
    text: str | int | Annotated[list[str | int], Field(min_length=1)] | None = None

    def kept(self) -> list[Reference]:
        """With each list cut at its commas. A table first tries the list as a name."""
        return list(chain.from_iterable(map(listed_in, self.keep)))

    def ignored(self) -> list[Reference]:
        return list(chain.from_iterable(map(listed_in, self.ignore)))

    def text_columns(self) -> list[Reference]:
        if self.text is None:
            return []
        if isinstance(self.text, list):
            return self.text
        return [self.text]


class Notation(BaseModel):
    """How a column's numbers were written."""

    unit: str = ""  # such as $ or %
    decimal: str | None = None  # the mark, if that is not left to the table


class Columns(BaseModel):
    """Which of a table's columns were its features, to read a later table alike."""

    names: list[str]  # empty if the table had none
    places: list[int]
    kinds: list[Kind]
    table_width: int
    # How to read a date such as 01/02/2024, if the table's dates settled it.
    day_first: bool | None = None
    notations: list[Notation] | None = None  # models of formats 1 and 2 have none


class Settled(BaseModel):
    """The options that would read a later file as this one was read.

    A reader gives only those that its format has. One that it gives as None counts
    too, and cancels the user's flag.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    points: str | None = None
    variable: str | None = None
    columns: Columns | None = None
    text: list[str | int] | None = None
    header: bool | None = None
    decimal: str | None = None
    ground: str | None = None

    def as_options(self) -> dict[str, Any]:
        return self.model_dump(include=self.model_fields_set)


class ReadOptions(ReadFlags):
    """The flags, and what the later steps need of the reader."""

    id: str | int | None = None
    known: str | int | None = None
    clusters: str | int | None = None
    takes_gaps: bool = False
    pixels: Literal["grey", "colour", "unread"] = "grey"
    ground: Literal["black", "white"] | None = None  # behind transparent images
    columns: Columns | None = None  # in place of guessing the features

    # If a model is to label the file: the model's number of features, and the decimal
    # mark to assume where the file's own cells leave it open.
    fitted_width: int | None = None
    fitted_decimal: Literal[".", ","] | None = None

    def no_features(self) -> list[Reference]:
        """The columns that other flags than --labels keep out of the features."""
        references = [self.id, self.known, self.clusters, *self.ignore]
        return [reference for reference in references if reference is not None]

    def column_names(self) -> list[str]:
        """The columns that are asked for by name."""
        asked = [self.labels, *self.no_features(), *self.text_columns(), *self.keep]
        asked += [*self.ignored(), *self.kept()]
        words = [reference for reference in asked if isinstance(reference, str)]
        names = [word for word in words if not is_number(word)]
        if self.columns:
            names += self.columns.names
        return names
