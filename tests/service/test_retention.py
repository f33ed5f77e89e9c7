from datetime import UTC, datetime, timedelta

import pytest

from cofilter_service.storage.records import Record
from tests.service.helpers import EXAMPLE, QUEUE, SMALL, accepted, findings, problem, submit, upload
from tests.support.processes import job_path, wait_until

pytestmark = [pytest.mark.queue, pytest.mark.slow]


def test_results_are_kept_for_thirty_days(service):
    analysis = accepted(submit(service))
    ends, expires = (datetime.fromisoformat(analysis[f]) for f in ("finished_at", "expires_at"))
    assert expires - ends == timedelta(days=30)


def keep(service, path, wanted):
    return accepted(service.http.patch(path, json={"keep": wanted}), 200)


def backdate(service, record):
    past = datetime.now(UTC) - timedelta(days=1)
    service.backend.ledger.change(Record, record["id"], lambda r: setattr(r, "expires_at", past))


def test_everything_can_be_kept_from_the_start_or_later(service):
    http = service.http
    simulation = {"n_features": 200, "repetitions": 1, "keep": True}
    jobs = [
        submit(service, SMALL | {"keep": True}),
        upload(service, headers=QUEUE, keep="true"),
        http.post("/v1/simulations", json=simulation),
    ]
    paths = [job_path(service.finish(accepted(job))) for job in jobs]
    paths.append(http.post("/v1/datasets?keep=true", content=EXAMPLE).headers["location"])
    for path in paths:
        kept = http.get(path).json()
        assert (kept["keep"], kept["expires_at"]) == (True, None)
        released = keep(service, path, False)
        since = datetime.fromisoformat(kept.get("finished_at") or kept["created_at"])
        assert datetime.fromisoformat(released["expires_at"]) - since == timedelta(days=30)
        assert keep(service, path, True) == kept == http.get(path).json()
    assert "keep" in problem(http.patch(paths[0], json={"keep": "yes"}), 422)
    assert "name" in problem(http.patch(paths[0], json={"keep": True, "name": "x"}), 422)


def test_a_retention_of_zero_suspends_expiry_and_what_is_kept_outlasts_it(in_process):
    with in_process(retention_days=0) as suspended:
        kept, released, left = (accepted(submit(suspended)) for _ in range(3))
        for job in (kept, released, left):
            backdate(suspended, job)
        # Once the other chores have made two rounds, expiry has had its chance.
        for _ in range(2):
            suspended.backend.catalog.discard(["work/nothing"])
            wait_until(lambda: not suspended.redis.exists("cofilter:garbage"))
        assert len(suspended.http.get("/v1/analyses").json()["analyses"]) == 3
        for job in (kept, released):
            keep(suspended, job_path(job), True)

    # So short that it has already passed, counted from the job's end.
    service = in_process(retention_days=1 / 86_400)
    wait_until(lambda: service.http.get(job_path(left)).status_code == 404)
    asked = datetime.now(UTC)
    assert datetime.fromisoformat(keep(service, job_path(released), False)["expires_at"]) > asked
    wait_until(lambda: service.http.get(job_path(released)).status_code == 404)
    assert service.http.get(f"{job_path(kept)}/table").status_code == 200


def test_expiry_frees_the_disk_but_spares_what_a_job_needs(gate, start_service, example_findings):
    service = start_service(retention_days=4 / 86_400, **gate.settings)
    http = service.http

    def is_gone(path):
        return http.get(path).status_code == 404

    gate.hold_job(service)
    needed = http.post("/v1/datasets", content=EXAMPLE)
    body = {"dataset": {"id": needed.json()["id"]}}
    waiting = accepted(submit(service, body, {"Prefer": "respond-async"}), 202)
    assert waiting["id"] in problem(http.delete(needed.headers["location"]), 409)
    # Both expire after the dataset that is needed.
    later = [http.post("/v1/datasets", content=EXAMPLE), upload(service)]
    wait_until(lambda: all(is_gone(reply.headers["location"]) for reply in later))
    assert not is_gone(needed.headers["location"])

    gate.open()
    assert findings(service.finish(waiting)) == example_findings
    wait_until(lambda: is_gone(needed.headers["location"]) and not service.stored_files())
    with service.redis() as redis:
        wait_until(lambda: not redis.keys("cofilter:record:*") + redis.keys("cofilter:index:*"))
        assert not redis.keys("rq:job:*")
