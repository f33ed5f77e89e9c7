"""What the engine raises. Each message gives the place, the value and the remedy."""

from collections.abc import Iterable

from cofilter_engine.wording import in_python, option


class CoFilterError(ValueError):
    """The base of the engine's errors."""

    def __init__(self, text: str = "") -> None:
        super().__init__(in_python(text))
        # The message with its options as data, for front ends that spell them otherwise.
        self.text = text


class DataError(CoFilterError):
    """The p-values or the effects cannot be used."""


class OptionError(CoFilterError):
    """An option is out of range, or cannot apply beside another."""


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(option(name) + f" is {value!r}. Use one of: {', '.join(choices)}.")
