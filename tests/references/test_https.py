import gzip
import hashlib
import logging
import traceback
import urllib.request

import httpx
import pytest
import trustme

from cofilter_service.errors import (
    ChecksumError,
    LimitError,
    ProblemError,
    ReferenceFailedError,
    ReferenceRefusedError,
    StorageError,
)
from tests.support.scripted import hang_up, reply, scripted_server, stall

AUTHORITY = trustme.CA()
CONTENT = b"id\ta\nrs1\t0.5\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()
WHOLE = reply(200, CONTENT)
CUT_SHORT = reply(200, CONTENT[:5], Content_Length=len(CONTENT))


def chunked(body):
    return reply(200, body, Content_Length=None, Transfer_Encoding="chunked")


@pytest.fixture
def server():
    with scripted_server(AUTHORITY) as running:
        yield running


@pytest.fixture
def other():
    with scripted_server(AUTHORITY) as running:
        running.play(WHOLE)
        yield running


@pytest.fixture
def fetch(fetch_with, server, tmp_path):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.pem")
    return fetch_with(https_hosts=server.host, ca_file=tmp_path / "ca.pem")


@pytest.mark.parametrize("answer", [WHOLE, chunked(b"d\r\n" + CONTENT + b"\r\n0\r\n\r\n")])
def test_a_file_is_saved_with_its_checksum(fetch, server, scratch, answer):
    server.play(answer)
    fetched = fetch(f"{server.url}/runs/m%201.tsv?sig=a%2Fb")
    assert (fetched.path.parent, fetched.path.read_bytes()) == (scratch, CONTENT)
    assert (fetched.name, fetched.sha256, fetched.size) == ("m 1.tsv", SHA256, len(CONTENT))
    assert server.requests[0].path == "/runs/m%201.tsv?sig=a%2Fb"


def test_proxies_come_from_the_environment_alone(fetch, server, monkeypatch):
    def as_on_macos():
        return urllib.request.getproxies_environment() or pytest.fail("the system was asked")

    monkeypatch.setattr(httpx._utils, "getproxies", as_on_macos)
    server.play(WHOLE)
    assert fetch(server.url).sha256 == SHA256
    with scripted_server() as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        # This proxy opens no tunnel, so only a download that goes round it could succeed.
        with pytest.raises(ReferenceFailedError):
            fetch(server.url)
    assert len(server.requests) == 1


def test_the_checksum_is_of_the_published_bytes(fetch, server):
    packed = gzip.compress(CONTENT)
    server.play(reply(200, packed, Content_Encoding="gzip"))
    assert fetch(f"{server.url}/m.tsv.gz").sha256 == hashlib.sha256(packed).hexdigest()


def test_another_host_gets_no_request(fetch, server, other):
    server.play(reply(302, Location="/moved"), reply(307, Location=f"{other.url}/m.tsv"))
    for url in (other.url, server.url):
        with pytest.raises(ReferenceRefusedError, match="COFILTER_HTTPS_HOSTS"):
            fetch(f"{url}/m.tsv")
    assert (len(server.requests), other.requests) == (2, [])


def test_a_redirect_may_not_leave_https(fetch, server):
    with scripted_server() as plain:
        server.play(reply(302, Location=f"{plain.url}/m.tsv"))
        with pytest.raises(ReferenceRefusedError, match="redirect"):
            fetch(f"{server.url}/m.tsv", https_hosts=[server.host, plain.host])
        assert plain.requests == []


def test_credentials_follow_a_redirect_only_on_their_own_host(fetch, server, other):
    server.play(reply(302, Location=f"{server.url}/b"), reply(302, Location=f"{other.url}/c"))
    uri = f"https://ann:secret@{server.host}/a?sig=secret"
    assert fetch(uri, https_hosts=[server.host, other.host]).sha256 == SHA256
    assert [r.headers["Authorization"] for r in server.requests] == ["Basic YW5uOnNlY3JldA=="] * 2
    [request] = other.requests
    assert (request.path, request.headers["Authorization"]) == ("/c", None)


def test_redirects_are_bounded(fetch, server):
    server.play(reply(302, Location="/again"))
    with pytest.raises(ReferenceFailedError, match="redirects over 5"):
        fetch(f"{server.url}/m.tsv")
    assert len(server.requests) == 6


def test_an_untrusted_certificate_is_refused(fetch, server):
    with pytest.raises(ReferenceFailedError, match="COFILTER_CA_FILE"):
        fetch(f"{server.url}/m.tsv", ca_file=None)
    assert server.requests == []


FAULTS = [reply(503), reply(429), hang_up, CUT_SHORT, chunked(b"5\r\nid\ta\n\r\n")]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried_from_the_start(fetch, server, fault):
    server.play(fault, fault, WHOLE)
    assert fetch(f"{server.url}/m.tsv").path.read_bytes() == CONTENT


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_ends_after_three_attempts_with_no_file(fetch, server, scratch, fault):
    server.play(fault)
    with pytest.raises(ReferenceFailedError, match="3 attempts"):
        fetch(f"{server.url}/m.tsv")
    assert (len(server.requests), list(scratch.iterdir())) == (3, [])


@pytest.mark.parametrize("status", [206, 302, 403, 404])
def test_a_final_answer_is_not_retried(fetch, server, status):
    server.play(reply(status, CONTENT))
    with pytest.raises(ReferenceFailedError, match=f"answered {status}"):
        fetch(f"{server.url}/m.tsv")
    assert len(server.requests) == 1


def test_a_reply_of_unstated_length_needs_a_checksum(fetch, server):
    server.play(
        *[reply(200, body, Content_Length=None) for body in (CONTENT, CONTENT[:5], CONTENT)]
    )
    with pytest.raises(ReferenceFailedError, match="sha256"):
        fetch(f"{server.url}/m.tsv")
    with pytest.raises(ChecksumError):
        fetch(f"{server.url}/m.tsv", SHA256)
    assert fetch(f"{server.url}/m.tsv", SHA256).size == len(CONTENT)


@pytest.mark.parametrize(
    "answer", [reply(200, b"", Content_Length=101), chunked(b"65\r\n" + b"x" * 101 + b"\r\n")]
)
def test_the_size_limit_holds_for_stated_and_for_received_bytes(fetch, server, scratch, answer):
    server.play(answer)
    with pytest.raises(LimitError, match="max_reference_bytes"):
        fetch(f"{server.url}/m.tsv", max_reference_bytes=100)
    assert list(scratch.iterdir()) == []


def drip(handler):
    reply(200, b"", Content_Length=1000)(handler)
    for _ in range(1000):
        handler.wfile.write(b"x")
        handler.server.stopping.wait(0.02)


@pytest.mark.parametrize("answer", [stall, drip])
def test_the_time_limit(fetch, server, answer):
    server.play(answer)
    with pytest.raises(LimitError, match="max_fetch_seconds"):
        fetch(f"{server.url}/m.tsv", max_fetch_seconds=0.3)


def test_a_disk_fault_is_the_services(fetch, server, scratch):
    scratch.rmdir()
    with pytest.raises(StorageError):
        fetch(f"{server.url}/m.tsv")


@pytest.mark.parametrize(
    "answer",
    [WHOLE, hang_up, CUT_SHORT, reply(403), reply(302, Location="https://127.0.0.1:x/?s=hush")],
)
def test_credentials_reach_no_log_and_no_message(fetch, server, caplog, answer):
    caplog.set_level(logging.DEBUG)
    server.play(reply(302, Location="/signed?sig=hush"), answer)
    uri = f"https://hush:hush@{server.host}/m.tsv?sig=hush#hush"
    with pytest.raises(ProblemError) as caught:
        fetch(uri, "0" * 64)
    assert f"{server.url}/m.tsv" in str(caught.value)
    assert f"{server.url}/m.tsv" in caplog.text
    assert "hush" not in caplog.text + "".join(traceback.format_exception(caught.value))
