"""A request that fails with an error that names an option."""

from dataclasses import dataclass, field
from typing import Literal

# In `by_hand`: the remedy is to leave this option out.
LEAVE_OUT = object()


@dataclass(frozen=True)
class File:
    """The value of an option that takes a file."""

    content: str | bytes


@dataclass(frozen=True, eq=False)
class Case:
    """Options are named as a form's fields: `read.scale`, `file2.read.scale`, `effects`.

    Each option that the error gives with a value is a remedy, and is tried by itself. `by_hand` is
    one more, for options that the error names without a value, where a person has to choose it.
    """

    # Words of the error.
    says: str
    files: list[str | bytes] = field(default_factory=list)
    options: dict = field(default_factory=dict)
    by_hand: dict = field(default_factory=dict)
    # The error's values and `by_hand` make one remedy, and not several.
    together: bool = False
    # Options with a value that the error offers on a condition that this input does not meet.
    not_here: tuple[str, ...] = ()
    # Fields that the remedy replaces under another name.
    drop: tuple[str, ...] = ()
    # Where the remedy is to send other files.
    files_after: list[str | bytes] | None = None
    # The last three are for errors that only such a request over HTTP can have.
    kind: Literal["analysis", "simulation", "workbook", "json", "form", "table"] = "analysis"
    # For a download, whose `options` are its query: the options of the analysis.
    analysed_with: dict = field(default_factory=dict)


def field_name(option, file):
    return option if file is None else f"{'file' * file.isdigit()}{file}.{option}"
