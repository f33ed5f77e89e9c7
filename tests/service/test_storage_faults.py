import errno
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from cofilter_service.storage.folder import FolderStorage
from tests.service.helpers import EXAMPLE, QUEUE, accepted, findings, problem, upload
from tests.support.processes import wait_until
from tests.support.s3 import s3_server

pytestmark = [pytest.mark.queue, pytest.mark.slow]


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_leaves_no_half_written_file(start_service, example_findings):
    service = start_service()

    def allow(name, size):
        # The kernel then refuses writes part-way through a file, as on a full disk.
        service.child(name).rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    allow("api", len(EXAMPLE) // 2)
    for reply in (upload(service), service.http.post("/v1/datasets", content=EXAMPLE)):
        assert "disk is full" in problem(reply, 507, "storage-full")
    assert service.http.get("/v1/analyses").json()["analyses"] == []
    assert service.stored_files() == []
    allow("api", psutil.RLIM_INFINITY)

    allow("worker-1", len(EXAMPLE) // 2)
    failed = service.finish(accepted(upload(service, headers=QUEUE)))
    assert failed["error"]["type"].endswith("storage-full")
    wait_until(lambda: not service.stored_files())
    allow("worker-1", psutil.RLIM_INFINITY)
    assert findings(service.finish(accepted(upload(service, headers=QUEUE)))) == example_findings


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=12m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("cannot mount a small file system without root")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_deleting_still_works_when_the_queue_servers_disk_is_full(small_disk, start_service):
    service = start_service(embedded=True, data_dir=small_disk / "data")
    dataset = service.http.post("/v1/datasets", content=EXAMPLE * 40).headers["location"]
    old = accepted(upload(service))
    wait_until((service.data_dir / "run" / "reserve").exists)
    with pytest.raises(OSError, match="No space"):
        (small_disk / "other").write_bytes(bytes(12 * 2**20))
    for reply in (upload(service), service.http.post("/v1/simulations")):
        problem(reply, 507, "storage-full")
    assert "disk is full" in problem(service.http.get("/readyz"), 503)
    wait_until(lambda: shutil.disk_usage(small_disk).free)
    assert service.get(old) == old
    assert service.http.delete(dataset).status_code == 204
    accepted(upload(service), 201)


def test_a_worker_with_the_wrong_storage_does_not_drain_the_queue(launch, example_findings):
    url = launch.redis().url
    service = launch.service(redis_url=url, workers=0)
    jobs = [accepted(upload(service, headers=QUEUE)) for _ in range(3)]
    launch.worker(redis_url=url).wait_for_log("analysis queued")
    launch.worker(**service.settings)
    assert [findings(service.finish(job)) for job in jobs] == [example_findings] * 3


def test_one_folder_that_cannot_be_deleted_holds_up_no_other(service):
    stuck = accepted(upload(service))
    (folder,) = service.data_dir.glob(f"files/results/{stuck['id']}*")
    folder.symlink_to(folder.rename(service.data_dir / "elsewhere").resolve())
    assert service.http.delete(f"/v1/analyses/{stuck['id']}").status_code == 204
    job = service.finish(accepted(upload(service, headers=QUEUE)))
    wait_until(lambda: not (service.data_dir / "files" / "work" / job["id"]).exists())


def test_unreachable_storage_is_a_clear_error(launch):
    with ExitStack() as storage:
        s3 = storage.enter_context(s3_server())
        url = f"s3://{s3.create_bucket()}"
        service = launch.service(storage_url=url, workers=0, storage_retry_seconds=0, **s3.settings)
        done, queued = accepted(upload(service)), accepted(upload(service, headers=QUEUE))
    for reply in (upload(service), service.http.get(f"/v1/analyses/{done['id']}/table")):
        assert "COFILTER_STORAGE_URL" in problem(reply, 503, "storage-unavailable")
    problem(service.http.get("/readyz"), 503, "storage-unavailable")
    launch.worker(**service.settings)
    assert service.finish(queued)["error"]["type"].endswith("storage-unavailable")
    assert len(service.http.get("/v1/analyses").json()["analyses"]) == 2


def test_a_folder_on_another_file_system_gets_a_whole_copy(tmp_path, monkeypatch):
    source = tmp_path / "scratch"
    source.mkdir()
    (source / "data").write_bytes(EXAMPLE)
    rename = Path.rename

    def rename_within_storage(self, target):
        if self == source:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", rename_within_storage)
    FolderStorage(tmp_path / "files").put(source, "datasets/a")
    assert list((tmp_path / "files" / "datasets").iterdir()) == [tmp_path / "files/datasets/a"]
    assert (tmp_path / "files/datasets/a/data").read_bytes() == EXAMPLE
