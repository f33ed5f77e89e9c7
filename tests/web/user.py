"""What a user does on the page, and what they see."""

import os
import re
import subprocess
from pathlib import Path

from playwright.sync_api import expect

EXAMPLE = Path(__file__).parents[2] / "examples" / "example.tsv"
HOSTILE = "</script><!--<img src=x onerror=a()>'\"$(touch x)`id`&amp;"
# One feature is up everywhere, one is up and down, one has no signal, and one has a single study.
SIGNED = {
    "feature_ids": ["all", "split", "dull", "lone"],
    "study_names": [*"abc"],
    "p_values": [[1e-9] * 3, [1e-8, 1e-4, 0.8], [0.5, 0.6, 0.9], [1e-9, None, None]],
    "effects": [[1, 2, 3], [1.5, -1.5, 0.1], [0.2, 0.1, -0.1], [2, None, None]],
}

_DATA_AREA = "data => data.getBBox().width * data.getBBox().height"
_HEADING_NUMBER = "heading => heading.cellIndex + 1"


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def control(scope, label):
    return scope.get_by_label(label, exact=True)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def text_file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def choose(page, files, button="Choose files"):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(files)


def add_files(page, *files):
    choose(page, list(files))
    expect(page.get_by_text("More reading options")).to_have_count(len(files))
    expect(page.locator("[aria-busy]")).to_have_count(0)


def back_to_form(page):
    page.get_by_role("link", name="Back to the form").click()


def load_example(page):
    press(page, "Try an example")
    expect(page.get_by_text("A matrix of 5 studies")).to_be_visible()


def run(page):
    """Runs the analysis, and gives its path in the API."""
    press(page, "Run the analysis")
    expect(region(page, "Summary")).to_be_visible()
    return job_path(page)


def job_path(page):
    return "/v1" + re.search(r"#(/\w+/\w+)", page.url)[1]


def submit(service, **request):
    reply = service.http.post("/v1/analyses", json=request)
    assert reply.is_success, reply.text
    return service.finish(reply.json())


def open_analysis(page, service, **request):
    analysis = submit(service, **request)
    page.goto(f"{service.url}/#/analyses/{analysis['id']}")
    return analysis


def open_upload(page, service, text, **form):
    reply = service.http.post("/v1/analyses", files={"file": text}, data=form)
    assert reply.is_success, reply.text
    analysis = service.finish(reply.json())
    page.goto(f"{service.url}/#/analyses/{analysis['id']}")
    return analysis


def headline(page):
    return region(page, "Summary").get_by_role("heading")


def column(page, title):
    """The cells under a heading of the table of discoveries."""
    card = region(page, "Discoveries")
    pattern = re.compile("^" + title.replace(" ", r"\s") + "$")
    number = card.locator("th").filter(has_text=pattern).evaluate(_HEADING_NUMBER)
    return card.locator(f"td:nth-child({number})")


def figure(page, title):
    return page.get_by_role("figure", name=title, exact=True)


def assert_drawn(page, *titles):
    for title in titles:
        drawing = figure(page, title).locator("svg")
        assert drawing.locator(".data").evaluate(_DATA_AREA) > 500, title
        assert not re.search("NaN|undefined|Infinity", drawing.inner_html()), title


def read_plot(page, title, *keys):
    """What a plot says of the point that the keys lead to."""
    plot = figure(page, title).get_by_role("application")
    expect(plot.locator("svg")).to_be_visible()
    for key in keys:
        plot.press(key)
    return plot.get_by_role("status")


def open_report(page, service, analysis, folder):
    path = folder / "report.html"
    path.write_bytes(service.http.get(f"/v1/analyses/{analysis['id']}/report").content)
    page.goto(path.as_uri())
    return path


def download(page, name, role="link"):
    with page.expect_download() as started:
        page.get_by_role(role, name=name, exact=True).click()
    return Path(started.value.path())


def copied_curl(page):
    press(page, "Copy as curl")
    press(page.get_by_role("dialog"), "Copy")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    page.keyboard.press("Escape")
    return page.evaluate("navigator.clipboard.readText()")


def run_in_shell(command, folder, **variables):
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.check_output(["sh", "-c", command], cwd=folder, env=environment, text=True)


def take_refusals(console_errors, status):
    """The browser logs every 4xx and 5xx reply, also one that the page deals with."""
    refusals = [error for error in console_errors if f"status of {status}" in error]
    assert refusals
    console_errors[:] = [error for error in console_errors if error not in refusals]
