import numpy as np
import polars as pl
import pytest

from cofilter_service.analysis import manhattan
from tests.engine.matrices import screen


@pytest.fixture
def studies(tmp_path):
    def write(chromosomes):
        rng, p_values = np.random.default_rng(0), screen(0, 400, 2, signal=0.05).round(7) + 1e-9
        variants = {
            "SNP": [f"rs{at}" for at in range(400)],
            "CHR": rng.choice(chromosomes, 400),
            "POS": rng.integers(1, 10**8, 400),
            "A1": "A",
            "A2": "G",
        }
        for at, values in enumerate(p_values.T):
            study = pl.DataFrame({**variants, "BETA": rng.normal(size=400), "P": values})
            study.slice(5 * at).write_csv(tmp_path / f"{at}.tsv", separator="\t")
        return [tmp_path / "0.tsv", tmp_path / "1.tsv"]

    return write


def points_of(finished):
    return pl.DataFrame(finished.result.diagnostics.manhattan.model_dump())


def test_a_small_input_shows_every_tested_variant_in_genome_order(analyse, studies):
    finished = analyse(files=studies(["10", "2", "X", "1", "MT"]))
    points = points_of(finished)
    assert points["chromosome"].unique(maintain_order=True).to_list() == ["1", "2", "10", "X", "MT"]
    tested = finished.table().drop_nulls("pc_p").select(points.columns)
    assert points.sort("feature_id").equals(tested.sort("feature_id"))
    found = finished.result.discoveries[0]
    assert (found.effect_allele, found.other_allele) == ("A", "G")
    assert (found.chromosome, found.position) in points.select("chromosome", "position").rows()


@pytest.mark.parametrize("direction", ["any", "same"])
@pytest.mark.parametrize("n_chromosomes", [3, 90])
def test_thinning_keeps_the_peaks_whatever_the_batches(
    analyse, studies, shrink, monkeypatch, direction, n_chromosomes
):
    monkeypatch.setattr(manhattan, "MAX_POINTS", 40)
    files = studies([f"scaffold{at}" for at in range(n_chromosomes)])
    finished = analyse(files=files, direction=direction)
    points = points_of(finished)
    assert 20 <= len(points) <= 40
    ranked = finished.table().drop_nulls("pc_p").sort("pc_p")
    peaks = ranked.unique("chromosome", keep="first", maintain_order=True).head(40)
    assert set(peaks.select(points.columns).rows()) <= set(points.rows())
    shrink()
    assert points_of(analyse(files=files, direction=direction)).equals(points)


def test_without_positions_there_is_no_plot(analyse):
    assert analyse([[0.1, 0.2]]).result.diagnostics.manhattan is None


def test_variants_that_are_untested_or_unplaced_are_left_out(analyse, shrink, tmp_path):
    shrink()
    header = "SNP\tCHR\tPOS\tP\n"
    shared = "x\t1\t5\t0.01\ny\tNA\tNA\t0.02\n"
    own = "".join(f"rs{at}\t1\t{at + 10}\t0.5\n" for at in range(100))
    (tmp_path / "a.tsv").write_text(header + own + shared)
    (tmp_path / "b.tsv").write_text(header + shared)
    finished = analyse(files=[tmp_path / "a.tsv", tmp_path / "b.tsv"])
    assert finished.result.n_tested == 2
    assert points_of(finished)["feature_id"].to_list() == ["x"]


def test_variants_in_genome_order_give_the_same_points(analyse, studies, shrink, monkeypatch):
    monkeypatch.setattr(manhattan, "MAX_POINTS", 20)
    shrink()
    files = studies(["1", "2", "3"])
    points = points_of(analyse(files=files))
    for file in files:
        pl.read_csv(file, separator="\t").sort("CHR", "POS").write_csv(file, separator="\t")
    assert points_of(analyse(files=files)).equals(points)
