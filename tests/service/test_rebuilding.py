"""Redis loses its data, and the stored files survive."""

import json
import shutil
import stat
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from cofilter_service.jobs.chores.audit import Mismatches, find_mismatches
from cofilter_service.jobs.rebuilding import rebuild_records
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.worker.claims import Claim
from cofilter_service.jobs.worker.tasks import run_task
from cofilter_service.settings import Settings
from cofilter_service.storage.data_folder import prepare_data_folder
from cofilter_service.storage.folder import FolderStorage
from cofilter_service.storage.json_lines import FORMAT_VERSION
from cofilter_service.storage.records import Record
from tests.service.helpers import EXAMPLE, QUEUE, SMALL, accepted, findings, ready, submit, upload
from tests.service.stored.write import KEY, SETTINGS
from tests.support.command import cofilter
from tests.support.processes import job_path, wait_until
from tests.support.s3 import s3_server

pytestmark = [pytest.mark.queue, pytest.mark.slow]

LISTS = ("/v1/analyses", "/v1/datasets", "/v1/simulations")


def lose_redis(service):
    service.redis.flushall()
    service.redis.zadd("cofilter:workers", {"stand-in": float("inf")})


def rebuild(service, delete_leftovers=False):
    return rebuild_records(service.backend, delete_leftovers=delete_leftovers)


def work_on(service, job):
    """What a worker's process does. Gives the claim, which is still to be released."""
    claim = Claim.take(service.backend, f"{job['id']}-analyze")
    with service.backend.scratch() as scratch:
        assert run_task(claim, scratch)
    return claim


@pytest.fixture(params=["folder", pytest.param("bucket", marks=pytest.mark.slow)])
def storage(request):
    if request.param == "folder":
        yield {}
        return
    with s3_server() as s3:
        yield {"storage_url": f"s3://{s3.create_bucket()}/lab", **s3.settings}


def test_all_comes_back_to_its_owner_but_not_what_was_deleted(in_process, storage):
    service = in_process(api_keys="lab:key,other:secret", **storage)
    http = service.http
    http.headers.update(KEY)
    once = {"Idempotency-Key": "once"}
    small = accepted(submit(service, SMALL | {"name": "first", "tags": ["x"]}, once))
    queued, waiting, canceled, deleted = (
        accepted(submit(service, headers=QUEUE)) for _ in range(4)
    )
    claim = work_on(service, queued)
    dataset = http.post("/v1/datasets?name=m.tsv", content=EXAMPLE).headers["location"]
    for path in (job_path(small), dataset):
        http.patch(path, json={"keep": True})
    work_on(service, deleted)
    http.post(f"{job_path(canceled)}/cancel")
    for path in (job_path(deleted), job_path(canceled)):
        assert http.delete(path).status_code == 204
    paths = [*LISTS, dataset, *map(job_path, (small, queued, waiting)), f"{job_path(queued)}/table"]
    before = [http.get(path).text for path in paths]

    lose_redis(service)
    # The worker must not take the missing record for a deletion, and clear its result away.
    claim.release(lambda job: None)
    wait_until(lambda: "holds 4 jobs or datasets" in ready(service))
    assert "cofilter recover" in ready(service)
    done = rebuild(service, delete_leftovers=True)
    assert (done.rebuilt, done.queued_again) == ({"analysis": 3, "dataset": 1}, 1)
    assert [http.get(path).text for path in paths] == before
    assert http.get(job_path(small), headers={"Authorization": "Bearer secret"}).status_code == 404
    again = submit(service, SMALL | {"name": "first", "tags": ["x"]}, once)
    assert accepted(again)["id"] == small["id"]
    work_on(service, waiting)
    assert findings(http.get(job_path(waiting)).json()) == findings(small)
    assert not rebuild(service).rebuilt
    assert find_mismatches(service.backend) == Mismatches()


def test_a_deletion_whose_files_linger_stays_a_deletion(in_process, monkeypatch):
    def refuse(self, key):
        raise PermissionError(13, "Permission denied")

    service = in_process()
    job = accepted(submit(service))
    with monkeypatch.context() as patch:
        patch.setattr(FolderStorage, "delete", refuse)
        assert service.http.delete(job_path(job)).status_code == 204
        wait_until(lambda: "'deletion' failed" in ready(service))
        lose_redis(service)
    done = rebuild(service)
    assert (done.rebuilt, done.leftovers) == ({}, [f"results/{job['id']}-request"])
    assert list(service.data_dir.glob("files/results/*"))
    rebuild(service, delete_leftovers=True)
    assert not list(service.data_dir.glob("files/results/*"))


def test_an_older_backup_of_redis_learns_what_has_finished_since(in_process):
    service = in_process()
    job, gone = accepted(submit(service, headers=QUEUE)), accepted(submit(service))
    key = f"cofilter:record:{job['id']}"
    as_queued = service.redis.get(key)
    as_running = work_on(service, job).job.model_dump_json()
    finished = service.http.get(job_path(job)).json()
    wait_until(lambda: not service.redis.exists("cofilter:garbage"))
    shutil.rmtree(service.data_dir / "files" / "results" / f"{gone['id']}-request")
    for older in (as_queued, as_running):
        service.redis.set(key, older)
        assert rebuild(service).without_files == [gone["id"]]
        assert service.http.get(job_path(job)).json() == finished


@pytest.mark.parametrize(
    ("mode", "stranger", "expected"),
    [(0o755, False, (0o700, 0o755)), (0o775, False, (0o770, 0o755)), (0o755, True, (0o755, 0o700))],
)
def test_a_restored_folder_is_closed_to_other_users(tmp_path, mode, stranger, expected):
    (tmp_path / "files").mkdir()
    (tmp_path / "files").chmod(0o755)
    tmp_path.chmod(mode)
    if stranger:
        (tmp_path / "thesis.tex").touch()
    prepare_data_folder(tmp_path)
    assert tuple(stat.S_IMODE(p.stat().st_mode) for p in (tmp_path, tmp_path / "files")) == expected


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_stored_format_is_recoverable_once_served(start_service, tmp_path, version):
    stored = Path(__file__).parent / "stored" / f"v{version}"
    expected = json.loads((stored / "expected.json").read_text())
    data_dir = shutil.copytree(stored / "data", tmp_path / "data")
    service = start_service(embedded=True, data_dir=data_dir, **SETTINGS)
    wait_until(lambda: all((at / "record.jsonl").exists() for at in data_dir.glob("files/*/*")))
    before = {path: service.http.get(path, headers=KEY).json() for path in expected["documents"]}
    service.stop()
    shutil.rmtree(data_dir / "redis")

    service.start()
    service.wait_for_log("cofilter recover")
    assert "Rebuilt the records" in cofilter("recover", "--data-dir", data_dir).stdout
    # Format 1 stored nothing of a simulation before its first part had run.
    for path in (path for path in expected["queued"] if version > 1 or "analyses" in path):
        assert service.http.get(path, headers=KEY).json()["status"] == "queued"
    for path, document in before.items():
        reply = service.http.get(path, headers=KEY)
        if document.get("status") in ("failed", "canceled"):
            assert reply.status_code == 404
        else:
            assert reply.json() == document


@pytest.mark.parametrize("folders", [("redis", "files"), ("files",)])
def test_the_restore_steps_save_a_backup_older_than_the_retention(start_service, tmp_path, folders):
    old = start_service(embedded=True, workers=0, retention_days=0)
    job = accepted(upload(old))
    table = old.http.get(f"{job_path(job)}/table").content
    backend = Backend(Settings(data_dir=old.data_dir))
    past = datetime.now(UTC) - timedelta(days=1)
    with backend.redis:
        backend.ledger.change(Record, job["id"], lambda record: setattr(record, "expires_at", past))
        backend.refresh_copy(job["id"])
    old.stop()

    restored = tmp_path / "restored"
    for name in folders:
        shutil.copytree(old.data_dir / name, restored / name)
    assert "new retention period: 1" in cofilter("recover", "--data-dir", restored).stdout
    service = start_service(embedded=True, workers=0, data_dir=restored)
    expires_at = datetime.fromisoformat(service.get(job)["expires_at"])
    assert expires_at > datetime.now(UTC) + timedelta(days=29)
    assert service.http.get(f"{job_path(job)}/table").content == table
    assert stat.S_IMODE(restored.stat().st_mode) == 0o700
