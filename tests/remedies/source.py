"""The project's source, parsed."""

import ast
from pathlib import Path

import cofilter_engine
import cofilter_service

SOURCES = {
    path: ast.parse(path.read_text())
    for package in (cofilter_engine, cofilter_service)
    for path in sorted(Path(package.__file__).parent.rglob("*.py"))
}


def enclosed(node, around=()):
    """Every node, with those that it lies in, the outermost first."""
    yield node, around
    for child in ast.iter_child_nodes(node):
        yield from enclosed(child, (*around, node))
