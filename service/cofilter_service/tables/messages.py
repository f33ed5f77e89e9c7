"""What a reader has to tell the user, and the wording that its messages share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from cofilter_engine.cautions import Notice
from cofilter_service.schemas.base import Message

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


@dataclass
class Findings:
    """Warnings and notes, each once, however often the input is read."""

    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)

    def add(self, notice: Notice) -> None:
        _add(
            self.warnings if notice.caution.level == "warning" else self.notes, [Message.of(notice)]
        )

    def warn(self, code: str, text: str, studies: Sequence[str] = ()) -> None:
        _add(self.warnings, [Message(code=code, message=text, studies=list(studies))])

    def note(self, code: str, text: str, studies: Sequence[str] = ()) -> None:
        _add(self.notes, [Message(code=code, message=text, studies=list(studies))])

    def absorb(self, other: "Findings", study: str | None = None) -> None:
        """Take over the messages about one file, which concern `study` if given."""
        about = {} if study is None else {"studies": [study]}
        _add(self.warnings, (message.model_copy(update=about) for message in other.warnings))
        _add(self.notes, (message.model_copy(update=about) for message in other.notes))


def _add(known: list[Message], new: Iterable[Message]) -> None:
    known.extend(message for message in new if message not in known)


def shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"


def quote(text: str) -> str:
    return f'"{shorten(text)}"'


def listing(names: Sequence[str]) -> str:
    shown = ", ".join(shorten(name) for name in names[:_LONGEST_LIST])
    hidden = len(names) - _LONGEST_LIST
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def count(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"
