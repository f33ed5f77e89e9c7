import gzip
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.helpers import EXAMPLE, QUEUE, SMALL, accepted, matrix, problem, submit, upload

LIMITS = {
    "max_body_bytes": 300_000,
    "max_decompressed_bytes": 200_000,
    "max_line_bytes": 5000,
    "max_json_depth": 6,
    "max_studies": 4,
    "max_features": 100,
    "max_r_values": 2,
    "max_tau_grid_values": 100,
    "max_queued_jobs": 3,
    "max_repetitions": 10,
}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def tight(launch_for_module):
    return launch_for_module.service(workers=0, **LIMITS)


def test_service_info_lists_the_limits(tight):
    info = tight.http.get("/v1/service-info").json()
    assert info["limits"].items() >= LIMITS.items()
    assert info["procedures"] == ["bh", "adaptive_bh", "by", "holm", "bonferroni"]
    assert info["combinations"] == ["fisher", "simes", "bonferroni", "stouffer"]
    assert (info["reference_schemes"], info["retention_days"]) == ([], 30)


@pytest.mark.parametrize(
    ("limit", "send"),
    [
        ("max_body_bytes", lambda s: upload(s, EXAMPLE * 3)),
        ("max_decompressed_bytes", lambda s: upload(s, gzip.compress(b"a\tb\n" + b"\n" * 300_000))),
        ("max_line_bytes", lambda s: upload(s, b"id\ta\tb\n" + b"g" * 6000 + b"\t0.1\t0.2\n")),
        ("max_json_depth", lambda s: submit(s, {"p_values": [[[[[[[[0.1]]]]]]]]})),
        ("max_studies", lambda s: submit(s, {"p_values": matrix(9, 0, 5).tolist()})),
        ("max_studies", lambda s: submit(s, {"studies": [{"dataset": {"id": "x"}}] * 5})),
        ("max_studies", lambda s: s.http.post("/v1/analyses", files=[("file", b"x")] * 5)),
        ("max_features", lambda s: submit(s, {"p_values": matrix(101, 0).tolist()})),
        ("max_tau_grid_values", lambda s: submit(s, SMALL | {"tau_grid": [2] * 50_000})),
        ("max_r_values", lambda s: submit(s, SMALL | {"r": [1, 2, 3]})),
        (
            "max_tau_grid_values",
            lambda s: submit(s, SMALL | {"tau_grid": [k / 101 for k in range(1, 102)]}),
        ),
        (
            "max_repetitions",
            lambda s: s.http.post("/v1/simulations", json={"repetitions": 11, "n_studies": 4}),
        ),
    ],
)
def test_a_refusal_names_the_limit(tight, limit, send):
    assert f"{limit} is {LIMITS[limit]:,}" in problem(send(tight), 413, "limit-exceeded")


@pytest.mark.parametrize("route", ["analyses", "datasets", "simulations"])
def test_a_chunked_body_is_cut_off(tight, route):
    chunks = itertools.repeat(b" " * 65_536, 10_000)
    reply = tight.http.post(f"/v1/{route}", content=chunks, headers=JSON)
    assert "max_body_bytes" in problem(reply, 413)
    assert next(chunks, None), "the whole body was read"
    assert not list((tight.data_dir / "scratch").iterdir())


def test_unfinished_jobs_are_capped_even_when_sent_at_once(tight):
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: submit(tight, headers=QUEUE), range(8)))
    jobs = [reply.json() for reply in replies if reply.status_code == 202]
    assert len(jobs) == 3
    for refused in (reply for reply in replies if reply.status_code != 202):
        assert "max_queued_jobs" in problem(refused, 429)
        assert int(refused.headers["retry-after"]) > 0
    accepted(submit(tight), 201)
    tight.http.post(f"/v1/analyses/{jobs[0]['id']}/cancel")
    accepted(submit(tight, headers=QUEUE), 202)


@pytest.mark.queue
@pytest.mark.slow
def test_the_time_limit_ends_a_job_without_a_retry(gate, start_service):
    service = start_service(max_job_seconds=2, **gate.settings)
    job = service.finish(accepted(submit(service, gate.request)))
    assert (job["status"], job["attempts"]) == ("failed", 1)
    assert "COFILTER_MAX_JOB_SECONDS" in job["error"]["detail"]


@pytest.mark.queue
@pytest.mark.slow
def test_the_memory_limit_ends_a_job_and_spares_the_worker(start_service):
    service = start_service(max_job_memory_bytes=400 * 2**20)
    hungry = {"n_features": 6_000_000, "repetitions": 3}
    job = service.finish(accepted(service.http.post("/v1/simulations", json=hungry)))
    assert (job["status"], job["attempts"]) == ("failed", 1)
    assert "COFILTER_MAX_JOB_MEMORY_BYTES" in job["error"]["detail"]
    assert service.finish(accepted(submit(service, headers=QUEUE)))["status"] == "succeeded"
