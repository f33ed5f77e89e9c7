"""What a reader has to tell the user, and how it quotes the user's text."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from cofilter_engine.cautions import Notice
from cofilter_service.schemas.base import Message

_LONGEST_QUOTE = 60


@dataclass
class Findings:
    """Warnings and notes, each once, however often the input is read."""

    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)

    def add(self, notice: Notice) -> None:
        _add(
            self.warnings if notice.caution.level == "warning" else self.notes, [Message.of(notice)]
        )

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
