"""The files that the page is made of."""

import re
from pathlib import Path

from cofilter_engine.methods.registry import METHODS
from cofilter_service import web
from cofilter_service.results.report import report_policy
from tests.web.user import EXAMPLE

STATIC = Path(web.__file__).parent / "static"


def test_the_shipped_example_is_the_documented_one():
    assert (STATIC / "example.tsv").read_bytes() == EXAMPLE.read_bytes()


def test_the_policies_allow_no_foreign_or_inline_code(service):
    for policy in (service.http.get("/").headers["Content-Security-Policy"], report_policy()):
        directives = {name: sources for name, *sources in map(str.split, policy.split(";"))}
        assert directives["default-src"] == ["'none'"]
        for source in directives["script-src"] + directives["style-src"]:
            assert source == "'self'" or source.startswith("'sha256-")


def test_no_script_names_a_method():
    scripts = "".join(path.read_text() for path in STATIC.rglob("*.js"))
    for name in METHODS:
        assert not re.search(rf"""["'`]{name}(_\w+)?["'`]|\.{name}\b""", scripts), name
