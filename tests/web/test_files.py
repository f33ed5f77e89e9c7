"""The files that the page is made of."""

from pathlib import Path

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


def test_the_plotting_library_is_served_with_its_licence(service):
    assert "MIT License" in service.http.get("/static/vendor/uplot/LICENSE").text
