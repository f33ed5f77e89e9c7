from concurrent.futures import ThreadPoolExecutor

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


def plainly_thinned(variants, most):
    """The strongest variant of each stretch, at the least width that leaves few enough."""
    variants = variants.filter(pl.col("pc_p").is_not_nan()).drop_nulls()
    ranked = variants.sort("pc_p", maintain_order=True)
    for doublings in range(41):
        stretch = pl.struct("chromosome", pl.col("position") // 2**doublings)
        if len(points := ranked.filter(stretch.is_first_distinct())) <= most:
            break
    return points


@pytest.mark.parametrize("seed", range(12))
def test_the_points_are_those_of_a_plain_thinning(seed, monkeypatch):
    monkeypatch.setattr(manhattan, "MAX_POINTS", 30)
    rng, span = np.random.default_rng(seed), [40, 10**5, 10**10][seed % 3]
    variants = pl.DataFrame(
        {
            "feature_id": [f"rs{at}" for at in range(2000)],
            "chromosome": rng.choice(["1", "2", "X", None], 2000).tolist(),
            "position": pl.Series(rng.integers(-5, span, 2000)).scatter(range(0, 2000, 17), None),
            # Rounded, so that some stretches have several strongest variants.
            "pc_p": np.where(rng.random(2000) < 0.1, np.nan, rng.uniform(0.01, 1, 2000).round(2)),
        }
    )
    if seed % 2:
        variants = variants.sort("chromosome", "position")
    with ThreadPoolExecutor(1) as pool:
        thinner = manhattan.ManhattanThinner(pool)
        for batch in variants.iter_slices(int(rng.integers(20, 700))):
            features = batch.rechunk().to_arrow().to_batches()[0]
            thinner.add(features, batch["pc_p"].to_numpy(), np.zeros(len(batch), bool))
        found = thinner.points().feature_id
    assert sorted(found) == sorted(plainly_thinned(variants, 30)["feature_id"])
