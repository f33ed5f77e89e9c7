"""The client against a real service."""

import hashlib

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cofilter_service.client import CanceledError, Client, InputError
from tests.support.command import EXAMPLE
from tests.support.example import IDS, P_VALUES, expected_ids

FRAME = pd.DataFrame(P_VALUES, index=IDS, columns=list("abcde"))
STUDIES = [pd.DataFrame({"pvalue": column}, index=IDS) for column in P_VALUES.T]


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected


def found(client, analysis, r=None):
    return [row.feature_id for row in client.discoveries(client.wait(analysis), r=r)]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (EXAMPLE, {}),
        (str(EXAMPLE), {"read": {"id_column": "id"}}),
        (P_VALUES, {"feature_ids": IDS}),
        (P_VALUES.T.tolist(), {"feature_ids": FRAME.index}),
        (-np.log10(P_VALUES), {"feature_ids": tuple(IDS), "scale": "neg_log10"}),
        (FRAME, {}),
        (FRAME.rename_axis("gene").reset_index().sample(frac=1, random_state=1), {}),
        (FRAME.set_axis(range(5), axis=1).astype("Float64"), {}),
        (pl.read_csv(EXAMPLE, separator="\t"), {}),
        (pl.read_csv(EXAMPLE, separator="\t").to_arrow(), {}),
        (STUDIES, {}),
    ],
)
def test_every_form_of_input_gives_the_same_discoveries(client, data, options):
    analysis = client.submit(data, r=np.int64(3), tau=np.float64(0.1), **options)
    assert found(client, analysis) == expected_ids(3, 0.1)


def test_missing_values_stay_missing(client):
    matrix = np.array([[0.1, np.nan], [0.2, 0.3], [np.nan, 0.4]])
    masked = np.ma.masked_equal(np.nan_to_num(matrix), 0)
    for data in (matrix, masked, pd.DataFrame(matrix, columns=["a", "b"]).astype("Float64")):
        analysis = client.wait(client.submit(data))
        assert [study.n_missing for study in analysis.study_diagnostics] == [1, 1]


def test_a_named_index_of_numbers_gives_the_ids(client):
    frame = pd.DataFrame({"a": [0.5, 1e-9], "b": [0.4, 1e-9]}, pd.Index([7, 348], name="entrez"))
    assert found(client, client.submit(frame)) == ["348"]


@pytest.mark.parametrize("kind", [np.asarray, pd.DataFrame])
def test_effects_give_directions(client, kind):
    p_values, effects = kind([[1e-9, 1e-9]] * 3), kind([[1.0, 2.0], [1.0, -1.0], [-1.0, -3.0]])
    analysis = client.wait(client.submit(p_values, effects=effects, direction="same"))
    assert [(d.index, d.direction) for d in client.discoveries(analysis)] == [
        (0, "up"),
        (2, "down"),
    ]


def test_options_arrive_as_given(client):
    options = {"r": range(2, 4), "tau_grid": np.array([0.05, 1]), "genomic_control": True}
    analysis = client.submit(EXAMPLE, name="1e5", tags=["[1]"], **options)
    parameters = analysis.parameters
    assert (parameters.r, parameters.tau_grid) == ([2, 3], [0.05, 1])
    assert (parameters.genomic_control, analysis.name, analysis.tags) == (True, "1e5", ["[1]"])


def test_all_discoveries_come_over_several_pages(client):
    analysis = client.wait(client.submit(np.full((2500, 2), 1e-9), r=[1, 2]))
    assert [row.index for row in client.discoveries(analysis, r=2)] == list(range(2500))


def test_each_file_can_be_read_its_own_way_and_a_retry_is_the_same_job(client):
    files = [STUDIES[0].rename(columns={"pvalue": "odd"}), *STUDIES[1:]]
    options = {
        "read": [{"p_columns": ["odd"]}, *[None] * 4],
        "study_names": list("abcde"),
        "idempotency_key": "own ways",
    }
    analysis = client.submit(files, **options)
    assert found(client, analysis) == expected_ids()
    assert client.analysis(analysis.id).input.study_names == list("abcde")
    assert client.submit(files, **options).id == analysis.id


def test_local_files_beside_a_dataset_are_stored_once(client):
    files = [client.upload(STUDIES[0]), *STUDIES[1:]]
    analysis = client.submit(files, idempotency_key="mixed")
    assert found(client, analysis) == expected_ids()
    assert client.submit(files, idempotency_key="mixed").id == analysis.id


def test_regions_are_any_kind_of_file_beside_any_kind_of_data(client, tmp_path):
    (bed := tmp_path / "r.bed").write_text("1\t0\t1000\n1\t8000\t9500\n")
    ids, matrix = ["1:100_A_C", "1:200_A_C", "1:9000_A_C"], [[1e-9, 0.5], [0.5, 1e-9], [0.5, 0.6]]
    frame = pd.DataFrame(matrix, ids, ["a", "b"])
    for regions in (bed, client.upload(bed)):
        for data, options in ((frame, {}), (matrix, {"feature_ids": ids})):
            analysis = client.wait(client.submit(data, loci={"regions": regions}, **options))
            assert [row.n_variants for row in client.discoveries(analysis)] == [2]


def test_jobs_and_datasets_are_kept_and_let_go(client):
    analysis = client.wait(client.submit([[0.1, 0.2]] * 2, keep=True))
    for item in (analysis, client.upload(EXAMPLE, keep=True)):
        assert item.expires_at is None
        assert client.keep(item, False).expires_at > item.created_at
        assert client.keep(item).expires_at is None


def test_downloads(client, tmp_path):
    analysis = client.wait(client.submit(EXAMPLE, r=[2, 3]))
    client.download(analysis, tmp_path / "all.parquet", r=2)
    client.download(analysis.id, tmp_path / "found.CSV", r=3, only_discoveries=True)
    client.download_report(analysis, tmp_path / "report.html")
    assert pl.read_parquet(tmp_path / "all.parquet")["feature_id"].to_list() == IDS.tolist()
    assert set(pl.read_csv(tmp_path / "found.CSV")["feature_id"]) == set(expected_ids(3))
    assert analysis.input.sources[0].sha256 in (tmp_path / "report.html").read_text()


def test_a_dataset_is_stored_used_listed_and_deleted(client):
    fractions = []
    dataset = client.upload(EXAMPLE, progress=lambda stage, fraction: fractions.append(fraction))
    assert dataset.sha256 == hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()
    assert fractions == sorted(fractions)
    assert fractions[0] < fractions[-1] == 1
    listed = next(each for each in client.datasets() if each.id == dataset.id)
    assert found(client, client.submit(listed)) == expected_ids()
    client.delete(dataset)
    assert dataset.id not in [each.id for each in client.datasets()]


def test_analyses_are_listed_and_deleted(client):
    first, second = (client.submit([[0.1, 0.2]] * 2, tags=["listed by client"]) for _ in range(2))
    assert [each.id for each in client.analyses(tag="listed by client")] == [second.id, first.id]
    client.delete(first)
    assert [each.id for each in client.analyses(tag="listed by client")] == [second.id]


def test_a_simulation(client):
    simulation = client.wait(client.simulate(n_features=500, repetitions=2, tags=["by client"]))
    assert "cofilter_greedy" in [result.method for result in simulation.results]
    assert client.simulation(simulation.id) == simulation
    [listed] = client.simulations(tag="by client")
    client.delete(listed)
    assert list(client.simulations(tag="by client")) == []


def test_a_wait_times_out_and_a_job_is_canceled(client):
    simulation = client.simulate()
    with pytest.raises(TimeoutError):
        client.wait(simulation, timeout=0)
    assert client.cancel(simulation).status == "canceled"
    with pytest.raises(CanceledError):
        client.wait(simulation)


@pytest.mark.slow
def test_a_key_and_a_prefix(start_service, monkeypatch, tmp_path):
    service = start_service(api_keys="lab:hush", root_path="/x", max_body_bytes=2**20)
    # The refusal comes while most of the file is still unsent, and must not be lost.
    (large := tmp_path / "large.tsv").write_bytes(bytes(2**26))
    for key, status in (("wrong", 401), ("hush", 413)):
        with Client(service.url, api_key=key) as client, pytest.raises(InputError) as caught:
            client.submit(large)
        assert caught.value.problem.status == status
    monkeypatch.setenv("COFILTER_URL", service.url)
    monkeypatch.setenv("COFILTER_API_KEY", "hush")
    with Client() as client:
        assert client.info().requires_api_key
        assert found(client, client.submit(EXAMPLE)) == expected_ids()
