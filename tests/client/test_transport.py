"""Retries and errors, against a server that fails on cue."""

import pickle
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest
import trustme

import cofilter_service.client
from cofilter_service.client import CanceledError, Client, InputError, ServiceError, connection
from cofilter_service.errors import JobLostError, NotFoundError, TooManyJobsError, UnavailableError
from tests.support.scripted import hang_up, reply, scripted_server

JOB = {
    "id": "abc",
    "status": "queued",
    "created_at": "2026-01-05T09:30:00Z",
    "progress": {"stage": "queued", "fraction": 0},
}


def problem(kind, **headers):
    return reply(kind.status, kind("What went wrong.").problem.model_dump(), **headers)


@pytest.fixture
def server():
    with scripted_server() as running:
        yield running


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def client(server, pauses):
    with Client(f"{server.url}/prefix", api_key="hush", retries=3) as connected:
        yield connected


def test_the_public_names():
    assert cofilter_service.client.__all__ == [
        *("Analysis", "CanceledError", "Client", "CoFilterError", "Dataset", "Discovery"),
        *("Feature", "InputError", "Problem", "ServiceError", "Simulation"),
    ]


def test_a_retry_sends_the_whole_file_again_with_the_same_key(client, server, tmp_path):
    (tmp_path / "m.tsv").write_bytes(content := b"rs1\t0.5\n" * 20_000)
    server.play(hang_up, problem(UnavailableError), reply(502, b"<html>"), reply(202, JOB))
    assert client.submit(tmp_path / "m.tsv").id == "abc"
    assert [content in request.body for request in server.requests] == [True] * 4
    client.submit(tmp_path / "m.tsv")
    *retried, next_one = [request.headers["Idempotency-Key"] for request in server.requests]
    assert len(set(retried)) == 1
    assert next_one not in retried


def test_retries_back_off_and_end(client, server, pauses):
    server.play(hang_up)
    with pytest.raises(ServiceError, match=f"{server.url}/prefix failed"):
        client.info()
    assert len(server.requests) == 4
    assert pauses == pytest.approx([0.44, 0.88, 1.75], rel=0.15)


def test_retry_after_is_honoured(client, server, pauses):
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    server.play(*[problem(TooManyJobsError, Retry_After=v) for v in (7, in_a_minute, 86_400)])
    with pytest.raises(ServiceError) as caught:
        client.simulate()
    assert caught.value.problem.status == 429
    assert pauses == [7, pytest.approx(55, abs=5)]


def test_bad_input_is_not_retried_and_carries_its_problem(client, server):
    server.play(problem(NotFoundError))
    with pytest.raises(InputError, match="What went wrong") as caught:
        client.analysis("a?b")
    assert [request.path for request in server.requests] == ["/prefix/v1/analyses/a%3Fb"]
    assert pickle.loads(pickle.dumps(caught.value)).problem.type.endswith(":not-found")


@pytest.mark.parametrize("answer", [reply(200, b"<html>"), reply(404, b"Not found")])
def test_another_program_on_the_port_is_said_to_be_one(client, server, answer):
    server.play(answer)
    with pytest.raises(ServiceError, match="not as a CoFilter service"):
        client.info()


def test_the_key_goes_to_no_other_host(client, server):
    with scripted_server() as other:
        server.play(
            reply(200, {"analyses": [JOB], "next_page": f"{other.url}/x?tag=t&cursor=7"}),
            reply(200, {"analyses": [JOB], "next_page": None}),
            reply(307, Location=other.url),
        )
        assert len(list(client.analyses(tag="t"))) == 2
        with pytest.raises(ServiceError, match="307"):
            client.info()
    assert server.requests[1].path == "/prefix/v1/analyses?tag=t&cursor=7"
    assert server.requests[1].headers["Authorization"] == "Bearer hush"
    assert other.requests == []


def test_a_link_from_https_to_http_is_not_followed(server, tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with scripted_server(authority) as secure, Client(secure.url, api_key="hush") as client:
        secure.play(
            reply(200, {"analyses": [JOB], "next_page": f"{server.url}/v1/analyses?cursor=7"}),
            reply(200, {"analyses": [JOB], "next_page": None}),
        )
        assert len(list(client.analyses())) == 2
    assert secure.requests[1].path == "/v1/analyses?cursor=7"
    assert server.requests == []


def test_a_download_is_whole_or_leaves_the_old_file(client, server, tmp_path):
    (target := tmp_path / "out.tsv").write_text("old")
    cut_short = reply(200, b"half", Content_Length=9)
    server.play(*[cut_short] * 5, reply(200, b"the whole"))
    with pytest.raises(ServiceError):
        client.download("abc", target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    client.download("abc", target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["the whole"]


def test_a_delete_whose_reply_was_lost_succeeds(client, server):
    server.play(hang_up, problem(NotFoundError))
    client.delete("abc")
    with pytest.raises(InputError):
        client.delete("abc")


def test_waiting_reports_progress_and_outlasts_a_restart(client, server):
    running = JOB | {"status": "running", "progress": {"stage": "reading", "fraction": 0.4}}
    done = JOB | {"status": "succeeded", "progress": {"stage": "done", "fraction": 1}}
    server.play(reply(200, running), hang_up, reply(200, done))
    seen = []
    assert client.wait("abc", progress=lambda *step: seen.append(step)).status == "succeeded"
    assert seen == [("reading", 0.4), ("done", 1)]


@pytest.mark.parametrize(
    ("ending", "kind"),
    [
        ({"status": "canceled"}, CanceledError),
        ({"status": "failed", "error": JobLostError("Lost.").problem.model_dump()}, ServiceError),
    ],
)
def test_waiting_raises_with_the_job(client, server, ending, kind):
    server.play(reply(200, JOB | ending))
    with pytest.raises(kind) as caught:
        client.wait("abc")
    assert caught.value.job.status == ending["status"]


def test_a_file_that_grows_during_its_upload_is_refused(client, tmp_path):
    (file := tmp_path / "m.tsv").write_bytes(b"rs1\t0.5\n")
    with pytest.raises(InputError, match="changed while"):
        client.submit(file, progress=lambda *step: file.write_bytes(b"rs1\t0.5\n" * 1000))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 5}, "alpha"),
        ({"tau": float("nan")}, "tau"),
        ({"procedur": "bh"}, "Did you mean procedure"),
        ({"read": {"scale": "p"}}, "An array takes scale"),
        ({"data": [[0.1, float("inf")]]}, "infinite"),
        ({"data": [0.1, 0.2]}, "not a path"),
        ({"data": "s3://lab/m", "study_names": ["a", "b"]}, "2 study names for 1 file"),
        ({"data": "s3://lab/m", "read": [{}, {}]}, "2 entries for 1 file"),
        ({"idempotency_key": "a\nb"}, "printable ASCII"),
    ],
)
def test_a_slip_is_refused_before_anything_is_sent(client, server, arguments, message):
    with pytest.raises(InputError, match=message):
        client.submit(**{"data": [[0.1, 0.2]]} | arguments)
    assert server.requests == []


@pytest.mark.parametrize("job_id", ["", "..", "../datasets/abc"])
def test_an_id_cannot_name_another_route(client, job_id):
    with pytest.raises(InputError, match="is not an id"):
        client.delete(job_id)


@pytest.mark.parametrize("arguments", [{"url": "hush@127.0.0.1:1"}, {"api_key": "hush\nhush"}])
def test_a_bad_url_or_key_is_not_quoted(server, arguments):
    with pytest.raises(InputError) as caught:
        Client(**{"url": server.url} | arguments)
    assert "hush" not in str(caught.value)
