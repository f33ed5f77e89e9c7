import re

from cofilter_service.analysis.warnings_page import with_current_table
from tests.support.command import ROOT

PAGE = (ROOT / "docs" / "warnings.md").read_text()


def test_the_page_is_current():
    assert with_current_table(PAGE) == PAGE, "run make warnings"


def test_the_page_has_every_code_in_the_source():
    sources = [*ROOT.glob("cofilter_engine/**/*.py"), *ROOT.glob("service/**/*.py")]
    declared = {
        code for path in sources for code in re.findall(r'Caution\(\s*"(\w+)"', path.read_text())
    }
    assert declared == set(re.findall(r"^\| `(\w+)`", PAGE, re.MULTILINE))
