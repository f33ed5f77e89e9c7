import base64
import secrets

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.service.helpers import QUEUE, SMALL, accepted, problem, ready, submit
from tests.support.processes import wait_until
from tests.support.scripted import hang_up, reply, scripted_server, stall

pytestmark = [pytest.mark.queue, pytest.mark.slow]

SECRET = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


@pytest.fixture(scope="module")
def listening():
    with scripted_server() as server:
        yield server


@pytest.fixture
def receiver(listening):
    listening.requests.clear()
    return listening


@pytest.fixture(scope="module")
def service(listening, launch_for_module):
    return launch_for_module.service(
        webhook_hosts=listening.host, webhook_secret=SECRET, webhook_retry_seconds=[0, 0]
    )


def settled(service, job):
    service.finish(job)
    wait_until(lambda: service.get(job)["webhook"]["status"] != "pending")
    return service.get(job)["webhook"]


def verified(request):
    return Webhook(SECRET).verify(request.body, dict(request.headers))


@pytest.mark.parametrize(
    ("body", "headers", "event"),
    [
        (SMALL, None, "analysis.succeeded"),
        (SMALL, QUEUE, "analysis.succeeded"),
        (SMALL | {"r": 9}, QUEUE, "analysis.failed"),
        ({"p_values": [[0.123456789] * 2] * 200_000, "alpha": 5}, None, "analysis.failed"),
    ],
)
def test_the_standards_own_library_verifies_it(service, receiver, body, headers, event):
    receiver.play(reply(204))
    job = accepted(submit(service, body | {"webhook_url": f"{receiver.url}/?t=hunter2"}, headers))
    assert settled(service, job)["status"] == "delivered"
    (request,) = receiver.requests
    assert (verified(request)["type"], verified(request)["data"]["id"]) == (event, job["id"])
    assert request.path == "/?t=hunter2"
    assert "hunter2" not in str(service.get(job)) + service.log
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(request.body + b" ", dict(request.headers))


def test_a_canceled_simulation_calls_too(service, receiver):
    receiver.play(reply(200))
    job = accepted(service.http.post("/v1/simulations", json={"webhook_url": receiver.url}))
    service.http.post(f"/v1/simulations/{job['id']}/cancel")
    settled(service, job)
    assert verified(receiver.requests[0])["type"] == "simulation.canceled"


def test_a_large_body_that_is_canceled_unopened_calls_too(in_process, receiver):
    receiver.play(reply(200))
    service = in_process(webhook_hosts=receiver.host, webhook_secret=SECRET)
    ids = ['"webhook_url": "http://elsewhere"', "1:2"] * 100_000
    options = {"webhook_url": receiver.url, "name": "large", "keep": True}
    body = {"p_values": [[0.5] * 2] * len(ids), **options, "feature_ids": ids}
    job = accepted(submit(service, body), 202)
    assert job["parameters"] is None
    service.http.post(f"/v1/analyses/{job['id']}/cancel")
    event = verified(*wait_until(lambda: receiver.requests))
    assert event["type"] == "analysis.canceled"
    assert event["data"].items() >= {"name": "large", "keep": True}.items()


def test_a_short_secret_works_but_is_warned_of(in_process):
    service = in_process(webhook_hosts="127.0.0.1", webhook_secret="whsec_c2hvcnQ=")
    wait_until(lambda: "24 to 64 bytes" in ready(service))


def test_retries_keep_one_message_id(service, receiver):
    receiver.play(reply(500), hang_up, reply(200))
    job = accepted(submit(service, SMALL | {"webhook_url": receiver.url}))
    assert settled(service, job).items() >= {"status": "delivered", "attempts": 3}.items()
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 1


def test_retries_are_bounded_and_other_hosts_are_never_called(service, receiver):
    with scripted_server() as other:
        receiver.play(reply(307, Location=other.url))
        job = accepted(submit(service, SMALL | {"webhook_url": receiver.url}))
        assert settled(service, job).items() >= {"status": "failed", "attempts": 3}.items()
        refused = submit(service, SMALL | {"webhook_url": other.url})
        assert "COFILTER_WEBHOOK_HOSTS" in problem(refused, 422)
        assert (len(receiver.requests), other.requests) == (3, [])


def test_a_silent_receiver_holds_no_worker(service, receiver):
    receiver.play(stall)
    held = accepted(submit(service, SMALL | {"webhook_url": receiver.url}, QUEUE))
    wait_until(lambda: receiver.requests)
    assert service.finish(accepted(submit(service, headers=QUEUE)))["status"] == "succeeded"
    assert service.get(held)["webhook"]["attempts"] == 0
    service.http.delete(f"/v1/analyses/{held['id']}")
