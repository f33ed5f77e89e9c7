"""The wording that all messages share, and options named as data.

An option is `read.scale` in a request, `--scale` on a command line and a label on the page. So a
message keeps the options that it names apart from its words, and each front end spells them.
Join such a message with `+` or `Text`: an f-string or `str.join` would turn it into plain words.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

OptionValue = bool | int | float | str | list[str]


@dataclass(frozen=True)
class Mention:
    """An option under its name in a request, perhaps with the value to give it."""

    option: str
    value: OptionValue | None = None
    # For an option of one file alone: its number from 1, or "effects".
    file: str | None = None

    def __str__(self) -> str:
        name = f"effects.{self.option}" if self.file == "effects" else self.option
        value = json.dumps(self.value, ensure_ascii=False)
        return name if self.value is None else f"{name}={value}"


Part = str | Mention


class Text(str):
    """A message in a request's spelling, which remembers its `parts`."""

    parts: tuple[Part, ...]

    def __new__(cls, *pieces: Part) -> Self:
        parts: list[Part] = []
        for part in (part for piece in pieces for part in parts_of(piece)):
            if parts and isinstance(part, str) and isinstance(parts[-1], str):
                parts[-1] += part
            elif part:
                parts.append(part)
        text = super().__new__(cls, "".join(map(str, parts)))
        text.parts = tuple(parts)
        return text

    def __add__(self, other: str) -> "Text":
        return Text(self, other)

    def __radd__(self, other: str) -> "Text":
        return Text(other, self)


def option(name: str, value: OptionValue | None = None, *, file: str | None = None) -> Text:
    """Name an option in a message.

    >>> advice = "Use " + option("read.scale", "p") + "."
    >>> advice
    'Use read.scale="p".'
    >>> spell(advice, lambda mention: f"--scale {mention.value}")
    'Use --scale p.'
    """
    return Text(Mention(name, value, file))


def parts_of(text: Part) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Text) else (text,)


def spell(text: str, spelling: Callable[[Mention], str]) -> str:
    return "".join(part if isinstance(part, str) else spelling(part) for part in parts_of(text))


def in_python(text: str) -> str:
    """With the options spelt as the library's keywords."""

    def keyword(mention: Mention) -> str:
        name = mention.option.replace(".", "_")
        return name if mention.value is None else f"{name}={mention.value!r}"

    return spell(text, keyword)


def joined(separator: str, texts: Iterable[str]) -> Text:
    """Like `separator.join`, but the options stay data."""
    return Text(*[piece for text in texts for piece in (separator, text)][1:])


def listed(items: Iterable[str], *, at_most: int = 12, last: str = "and") -> Text:
    """A list in words.

    >>> listed("abc"), listed("abcde", at_most=2), listed("ab", last="or")
    ('a, b and c', 'a, b and 3 more', 'a or b')
    """
    shown = list(items)
    if len(shown) > at_most:
        shown[at_most:] = [f"{len(shown) - at_most:,} more"]
    return joined(f" {last} ", filter(None, [joined(", ", shown[:-1]), *shown[-1:]]))


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun.

    >>> counted(1, "study", "studies"), counted(1200, "row")
    ('1 study', '1,200 rows')
    """
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"


def percent(share: float) -> str:
    """Exact, with no stray digits.

    >>> percent(0.07), percent(1e-6)
    ('7%', '0.0001%')
    """
    return f"{(Decimal(repr(share)) * 100).normalize():f}%"
