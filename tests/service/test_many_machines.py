"""Two APIs and two workers with no folder in common, on one Redis and one bucket."""

import obstore
import pytest

from tests.service.helpers import EXAMPLE, QUEUE, accepted, findings, submit, upload
from tests.support.processes import wait_until
from tests.support.s3 import s3_server

pytestmark = [pytest.mark.queue, pytest.mark.slow]


@pytest.fixture
def s3():
    with s3_server() as server:
        yield server


def test_submit_to_one_and_read_from_the_other(s3, launch, service, example_findings):
    bucket = s3.create_bucket()
    shared = {"redis_url": launch.redis().url, "storage_url": f"s3://{bucket}/lab", **s3.settings}
    workers = [launch.worker(**shared) for _ in range(2)]
    one, other = (launch.service(workers=0, **shared) for _ in range(2))
    wait_until(lambda: other.http.get("/readyz").json().get("workers") == 2)

    dataset = accepted(one.http.post("/v1/datasets", content=EXAMPLE))
    stored = {"dataset": {"id": dataset["id"]}}
    jobs = [accepted(upload(one)), accepted(submit(other, stored))]
    for _ in range(3):
        jobs += [accepted(upload(one, headers=QUEUE)), accepted(submit(other, stored, QUEUE))]
    for api in (other, one):
        assert [findings(api.finish(job)) for job in jobs] == [example_findings] * len(jobs)
    assert all("analysis succeeded" in worker.log for worker in workers)

    local = accepted(upload(service))
    for route in ("table", "table?format=parquet", "discoveries?sort=feature_id&offset=3"):
        there = other.http.get(f"/v1/analyses/{jobs[2]['id']}/{route}")
        assert there.content == service.http.get(f"/v1/analyses/{local['id']}/{route}").content

    key = {"Idempotency-Key": "once"}
    body = {"n_features": 200, "repetitions": 5}
    first, second = (
        accepted(api.http.post("/v1/simulations", json=body, headers=key)) for api in (one, other)
    )
    assert first["id"] == second["id"]
    assert other.finish(first)["status"] == "succeeded"

    paths = [f"/v1/simulations/{first['id']}", f"/v1/datasets/{dataset['id']}"]
    for path in (*paths, *(f"/v1/analyses/{job['id']}" for job in jobs)):
        assert other.http.delete(path).status_code == 204
    store = s3.open(bucket)
    wait_until(lambda: [o["path"] for o in obstore.list(store).collect()] == ["lab/ready"])
    assert one.stored_files() == other.stored_files() == []
