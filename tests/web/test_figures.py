"""The figures: on the screen, saved, and on paper."""

import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web import user
from tests.web.user import HOSTILE, SIGNED

HEAT_MAP = "Heat map"
# A4, less the margins.
PAPER_PIXELS = 688
_STICKING_OUT = """() => [...document.querySelectorAll("main *")]
    .filter(one => one.getBoundingClientRect().right > innerWidth + 1
        || (one.matches("table, th *, td, div") && one.scrollWidth > one.clientWidth + 1
            && one.clientWidth > 0))
    .map(one => one.outerHTML.slice(0, 80))"""


def test_each_study_is_drawn_with_its_sign(page, service):
    user.open_analysis(page, service, **SIGNED, tau=0.5)
    signs = user.figure(page, HEAT_MAP).locator(".data text")
    expect(signs).to_have_text(["+", "+", "+", "+", "−"])
    expect(user.read_plot(page, HEAT_MAP, "ArrowUp", "ArrowUp")).to_have_text(
        "split in b p = 1.00e-4 Effect -1.5"
    )
    expect(user.read_plot(page, "all: Effect in each study", "End")).to_have_text(
        "all in c p = 1.00e-9 Effect 3"
    )
    user.assert_drawn(page, "all: Evidence in each study")

    plot = user.figure(page, "Discoveries against τ")
    plot.locator(".data path").last.hover(force=True)
    expect(plot.get_by_role("status")).to_have_text("This result, at τ = 0.5: 2 discoveries")


def test_a_saved_figure_stands_by_itself(page, service):
    names = [f"{HOSTILE}\x01", "b", "c"]
    user.open_analysis(page, service, **SIGNED | {"study_names": names})
    saved = ElementTree.parse(user.download(page, f"Save as SVG: {HEAT_MAP}", "button")).getroot()
    assert saved.get("width") == "84.9mm"
    texts = {text.text for text in saved.iter("{http://www.w3.org/2000/svg}text")}
    assert {"all", "split", "b", "c", "Down, p < 0.001"} <= texts
    tags = {element.tag.partition("}")[2] for element in saved.iter()}
    assert tags == {"svg", "title", "rect", "g", "path", "text"}

    image = user.download(page, f"Save as PNG: {HEAT_MAP}", "button").read_bytes()
    assert image.startswith(b"\x89PNG")
    [pixels_across] = struct.unpack(">I", image[16:20])
    assert pixels_across == pytest.approx(85 / 25.4 * 600, abs=5)


def test_a_peak_is_shown_whole_and_among_its_neighbours(page, service):
    rows = [f"v{n}\t{1 + n // 3000}\t{1000 * n + 1}\t0.9\t0.8\n" for n in range(9000)]
    rows[4000:4003] = [f"top{n}\t2\t{4_000_001 + n}\t1e-9\t1e-{9 + n}\n" for n in range(3)]
    user.open_upload(page, service, "SNP\tCHR\tPOS\ta\tb\n" + "".join(rows))
    for number, key in enumerate(["ArrowUp", "ArrowRight", "ArrowRight"]):
        expect(user.read_plot(page, "Manhattan plot", key)).to_have_text(
            f"top{number} Chromosome 2, position 4,000,00{number + 1} PC p = 1.00e-9"
        )
    for key, edge in [("Home", "v3750 "), ("End", "v4250 ")]:
        expect(user.read_plot(page, "top0: Regional plot", key)).to_contain_text(edge)


@pytest.mark.slow
def test_a_report_of_many_studies_prints_unclipped(page, service, tmp_path):
    p_values = np.random.default_rng(1).uniform(size=(300, 30))
    p_values[:20] *= 1e-6
    names = [f"cohort_with_a_long_name_{number}" for number in range(30)]
    analysis = user.submit(service, p_values=p_values.tolist(), study_names=names)
    user.open_report(page, service, analysis, tmp_path)
    user.assert_drawn(page, HEAT_MAP)

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAPER_PIXELS, "height": 1000})
    assert page.evaluate(_STICKING_OUT) == []
    headings = user.region(page, "Discoveries").locator("th:visible").all_inner_texts()
    assert [heading for heading in headings if heading in names] == names
    expect(page.locator("#bibtex")).to_be_visible()

    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="screen")
    expect(user.region(page, "Discoveries").get_by_role("table")).to_have_count(1)
