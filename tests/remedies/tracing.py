"""Record the errors that are raised, and the lines of source that put options into them."""

import sys
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest

from cofilter_engine.wording import Mention, parts_of
from cofilter_service.errors import ProblemError


@dataclass
class Trace:
    errors: list = field(default_factory=list)
    # By the id of each mention: the mention, which keeps that id taken, and its callers' lines.
    callers: dict = field(default_factory=dict)

    def lines_behind(self, detail):
        parts = [part for text in self.errors if text == detail for part in parts_of(text)]
        return {line for part in parts for line in self.callers.get(id(part), (part, []))[1]}


@contextmanager
def tracing():
    trace, make_error, make_mention = Trace(), ProblemError.__init__, Mention.__init__

    def error(self, detail, **keywords):
        trace.errors.append(detail)
        make_error(self, detail, **keywords)

    def mention(self, *arguments):
        frame, lines = sys._getframe(1), []
        while frame.f_code.co_name in ("option", "mention") and frame.f_back:
            frame = frame.f_back
            lines.append((frame.f_code.co_filename, frame.f_lineno))
        trace.callers[id(self)] = self, lines
        make_mention(self, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ProblemError, "__init__", error)
        patch.setattr(Mention, "__init__", mention)
        yield trace
