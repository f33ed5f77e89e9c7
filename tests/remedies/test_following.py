"""Every remedy that names an option works, on the command line and over HTTP."""

import ast
import re

import pytest

from cofilter_engine.wording import Mention, parts_of
from tests.remedies import of_options, of_reading
from tests.remedies.case import LEAVE_OUT, field_name
from tests.remedies.front_ends import CommandLine
from tests.remedies.source import SOURCES, enclosed
from tests.remedies.tracing import tracing

CASES = [*of_options.CASES, *of_reading.CASES]
RUNS = [
    pytest.param(case, front_end, id=f"{front_end}-{case.says}")
    for case in CASES
    for front_end in ("flags", "http")
    if front_end == "http" or case.kind in CommandLine.kinds
]

# Functions that name an option somewhere other than in an error that a request can cause.
NOT_ERRORS = {
    # Only the library's users see these. In a request, the schema refuses such a value first.
    "cofilter_engine/errors.check_choice",
    "cofilter_engine/options.check_thresholds",
    "cofilter_engine/options.check_whole",
    "cofilter_engine/options.resolve_r",
    "cofilter_engine/options._resolve_tau",
    "library/matrix._per_feature",
    "library/verbs.compare",
    "simulation/generator._check_ranges",
    # Warnings and notes
    "columns/p_column.choose_p",
    "formats/decoding._as_windows_text",
    "results/document._clumps",
    "studies/join_report._on_reversing",
    "studies/study_rows.warn_of_row_numbers",
}


def remedies(case, error):
    named = [
        (field_name(part.option, part.file), part.value)
        for part in parts_of(error)
        if isinstance(part, Mention)
    ]
    words = " ".join(part for part in parts_of(error) if isinstance(part, str))
    assert named, f"names no option: {error}"
    assert not re.search(r"\bread\.\w", words), f"an f-string lost an option: {error}"
    assert set(case.by_hand) | set(case.not_here) <= {name for name, _ in named}, (named, error)
    # An error may also quote an option as it was given.
    offered = [
        {name: value}
        for name, value in named
        if value not in (None, case.options.get(name)) and name not in case.not_here
    ]
    if case.together:
        return [{name: value for each in [*offered, case.by_hand] for name, value in each.items()}]
    return [*offered, *filter(None, [case.by_hand])]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "front_end"), RUNS)
def test_each_remedy_makes_the_request_succeed(front_ends, case, front_end):
    send = front_ends[front_end].send
    error = send(case, case.files, case.options)
    assert case.says in (error or "it succeeded")
    changes = remedies(case, error)
    assert changes, f"offers no value, so the case needs `by_hand`: {error}"
    for change in changes:
        changed = case.options | dict.fromkeys(case.drop, LEAVE_OUT) | change
        options = {name: value for name, value in changed.items() if value is not LEAVE_OUT}
        assert send(case, case.files_after or case.files, options) is None, (error, change)


def places_that_name_an_option():
    """Each call of `option` as its file, its lines and its function, apart from warnings' own."""
    for path, tree in SOURCES.items():
        for node, around in enclosed(tree):
            if not (
                isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "option"
            ):
                continue
            callees = [ast.unparse(each.func) for each in around if isinstance(each, ast.Call)]
            functions = [each for each in around if isinstance(each, ast.FunctionDef)]
            gives_notices = any("Notice" in ast.unparse(f.returns) for f in functions)
            if not (gives_notices or any(c == "Caution" or c.isupper() for c in callees)):
                function = (
                    f"{path.parent.name}/{path.stem}.{functions[0].name if functions else ''}"
                )
                yield str(path), range(node.lineno, node.end_lineno + 1), function


def test_every_error_that_names_an_option_has_a_case(front_ends):
    reached = set()
    for case in CASES:
        front_end = front_ends["flags" if case.kind in CommandLine.kinds else "http"]
        with tracing() as trace:
            error = front_end.send(case, case.files, case.options)
        reached |= trace.lines_behind(error)
    unreached = [
        (function, lines[0])
        for path, lines, function in places_that_name_an_option()
        if not any((path, line) in reached for line in lines)
    ]
    missing = [f"{function}:{line}" for function, line in unreached if function not in NOT_ERRORS]
    assert not missing, "\n".join(["Add a case, or list the function in NOT_ERRORS:", *missing])
    assert set(NOT_ERRORS) <= {function for function, _ in unreached}
