"""The commands that follow a job through its life."""

import json
import signal
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from tests.support.command import EXAMPLE, cofilter
from tests.support.example import IDS, P_VALUES, expected_ids
from tests.support.processes import COFILTER
from tests.support.scripted import hang_up, reply, scripted_server


@pytest.fixture(scope="module")
def idle(launch_for_module):
    """A service with no worker, whose jobs stay queued."""
    return launch_for_module.service(workers=0, in_request_bytes=0, api_keys="lab:hush")


@pytest.fixture
def queued(idle, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", idle.url)
    monkeypatch.setenv("COFILTER_API_KEY", "hush")
    return cofilter("submit", EXAMPLE, "--no-wait", "--name", "[b]\x1b").stdout.strip()


def test_submit_now_and_download_later(service, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", service.url)
    submit = ["submit", EXAMPLE, "--r", "2,3", "--no-wait", "--idempotency-key", "later"]
    job_id = cofilter(*submit).stdout.strip()
    assert json.loads(cofilter(*submit, "--json").stdout)["id"] == job_id
    assert f"{len(expected_ids(3))} of 3,000" in cofilter("status", job_id, "--wait").stdout
    cofilter("download", job_id, "--r", 3, "-o", "t.csv", "--only-discoveries")
    assert set(pl.read_csv("t.csv")["feature_id"]) == set(expected_ids(3))
    assert "has r = 2, 3" in cofilter("download", job_id, "-r", 4, "-o", "t.csv", expect=2).stderr


def test_status_and_cancel(queued):
    assert cofilter("status", queued).stdout == f"{queued} queued\n"
    newest = cofilter("status").stdout.splitlines()[1].split()
    assert (newest[:2], newest[-1]) == ([queued, "queued"], r"[b]\x1b")
    assert json.loads(cofilter("status", "--json").stdout)["analyses"][0]["id"] == queued
    assert cofilter("cancel", queued).stdout == f"{queued} canceled\n"
    assert json.loads(cofilter("status", queued, "--json", expect=4).stdout)["status"] == "canceled"
    cofilter("download", queued, "-o", "t.tsv", expect=4)
    assert list(Path().iterdir()) == []


def test_the_expiry_is_printed_and_a_result_can_be_kept(service, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", service.url)
    submitted = cofilter("submit", EXAMPLE, "--json", "--tag", "to keep")
    job = json.loads(submitted.stdout)
    date = f"{datetime.fromisoformat(job['expires_at']).astimezone():%Y-%m-%d}"
    assert f"expires on {date}" in submitted.stderr
    assert f"cofilter keep {job['id']}" in cofilter("status", job["id"]).stdout
    assert date in cofilter("list", "--tag", "to keep").stdout
    assert json.loads(cofilter("keep", job["id"], "--json").stdout)["expires_at"] is None
    assert "never" in cofilter("list", "--tag", "to keep").stdout.split()
    assert "expires on" in cofilter("keep", job["id"], "--undo").stdout
    assert "until you delete it" in cofilter("submit", EXAMPLE, "--keep").stderr


def test_everything_is_listed_and_deleted(service, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", service.url)
    ids = {
        "analyses": cofilter("submit", EXAMPLE, "--no-wait").stdout.strip(),
        "simulations": service.http.post("/v1/simulations", json={}).json()["id"],
        "datasets": service.http.post("/v1/datasets", content=b"id,a\nx,0.1").json()["id"],
    }
    assert "0" * 32 in cofilter("delete", *ids.values(), "0" * 32, expect=2).stderr
    for kind, item_id in ids.items():
        [_, row] = cofilter("list", kind, "--limit", 1).stdout.splitlines()
        assert row.startswith(item_id)
    cofilter("delete", *ids.values())
    for kind, item_id in ids.items():
        assert item_id not in cofilter("list", kind, "--limit", 0, "--json").stdout


def test_a_feature_is_looked_up_whether_or_not_it_was_found(service, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", service.url)
    job_id = cofilter("submit", EXAMPLE, "--no-wait").stdout.strip()
    result = cofilter("features", job_id, expected_ids()[0], IDS[0], "absent")
    assert f"{expected_ids()[0]} is a discovery." in result.stdout
    assert f"{IDS[0]} is not a discovery." in result.stdout
    assert ["study3", f"{P_VALUES[0, 2]:.2e}"] in map(str.split, result.stdout.splitlines())
    assert "Not found: absent." in result.stderr
    assert len(cofilter("features", job_id, "--search", "gene00").stdout.splitlines()) > 50
    assert json.loads(cofilter("features", job_id, "x", "--json").stdout)["missing"] == ["x"]


def test_a_feature_with_a_row_for_each_direction_gets_one_answer(service, monkeypatch):
    monkeypatch.setenv("COFILTER_URL", service.url)
    Path("p.csv").write_text("id,a,b\nx,1e-9,1e-8\ny,0.5,0.2\n")
    Path("e.csv").write_text("id,a,b\nx,-1.5,-2.5\ny,0.5,0.1\n")
    flags = ["--effects", "e.csv", "--direction", "same", "--no-wait"]
    shown = cofilter("features", cofilter("submit", "p.csv", *flags).stdout.strip(), "x").stdout
    assert shown.startswith("x is a discovery, going down.\n")
    assert "not a discovery" not in shown
    assert ["b", "1.00e-08", "-2.5"] in map(str.split, shown.splitlines())


def test_a_running_job_shows_when_its_worker_was_last_seen():
    now = datetime.now(UTC)
    job = {"id": "abc", "status": "running", "progress": {"stage": "reading", "fraction": 0.4}}
    job |= {"created_at": str(now), "worker_seen_at": str(now - timedelta(seconds=7000))}
    with scripted_server() as server:
        server.play(reply(200, job))
        shown = cofilter("status", "abc", "--url", server.url).stdout
    assert shown.startswith("abc running: reading, 40%\nIts worker was last seen 7,0")


def test_a_simulation_is_found_by_its_id(service):
    job_id = service.http.post("/v1/simulations", json={}).json()["id"]
    assert cofilter("cancel", job_id, "--url", service.url).stdout == f"{job_id} canceled\n"


def test_a_wrong_id_or_key_is_bad_input(queued):
    assert "0" * 32 in cofilter("status", "0" * 32, expect=2).stderr
    assert "COFILTER_API_KEY" in cofilter("status", queued, "--api-key", "x", expect=2).stderr


def test_a_service_that_does_not_answer_is_exit_code_3():
    with scripted_server() as server:
        server.play(hang_up)
        result = cofilter("submit", EXAMPLE, "--url", server.url, "--retries", 0, expect=3)
    assert server.url in result.stderr
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    "arguments",
    [
        "submit m.tsv --no-wait -o t.tsv",
        "status --wait",
        "download abc",
        "features abc",
        "list datasets --tag t",
    ],
)
def test_options_that_cannot_apply_are_refused(arguments):
    with scripted_server() as server:
        assert "--" in cofilter(*arguments.split(), "--url", server.url, expect=2).stderr
    assert server.requests == []


def test_ctrl_c_leaves_the_job_and_says_how_to_stop_it(queued):
    command = [COFILTER, "download", queued, "-o", "t.tsv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert queued in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert f"cofilter cancel {queued}" in process.stderr.read()
    assert process.returncode == 130
    assert cofilter("status", queued).stdout == f"{queued} queued\n"
