import socket
import threading
from contextlib import ExitStack
from pathlib import Path

import httpx
import numpy as np
import uvicorn

from cofilter_service.api.app import create_app
from cofilter_service.settings import Settings
from tests.support.processes import wait_until
from tests.support.scripted import reply

EXAMPLE = (Path(__file__).parents[2] / "examples" / "example.tsv").read_bytes()
QUEUE = {"Prefer": "respond-async"}
SMALL = {
    "p_values": [[0.001, 0.02, None], [0.4, 0.7, 0.2], [1e-8, 1e-6, 0.3]],
    "feature_ids": ["rs1", "rs2", "rs3"],
    "study_names": ["a", "b", "c"],
}
# Many short parts: it is still running whenever a test looks.
LONG_SIMULATION = {"repetitions": 20_000}


def matrix(n_features, n_signals, n_studies=4, seed=1):
    p_values = np.random.default_rng(seed).random((n_features, n_studies))
    p_values[:n_signals] *= 1e-9
    return p_values


def accepted(reply, *statuses):
    assert reply.status_code in (statuses or (201, 202)), reply.text
    return reply.json()


def upload(service, content=EXAMPLE, headers=None, file_name="example.tsv", **fields):
    files = {"file": (file_name, content)}
    return service.http.post("/v1/analyses", files=files, data=fields, headers=headers)


def submit(service, body=SMALL, headers=None):
    return service.http.post("/v1/analyses", json=body, headers=headers)


def problem(reply, status, kind=None):
    """Checks that the reply is problem details, and gives their text."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.headers["x-request-id"]
    details = reply.json()
    assert details["status"] == status
    assert details["fault"] == ("input" if status < 500 else "service")
    assert kind is None or details["type"] == f"urn:cofilter:problem:{kind}"
    return details["detail"]


def findings(analysis):
    """What must not depend on where, when or how often the analysis ran."""
    assert analysis["status"] == "succeeded", analysis["error"]
    return [{**result, "next_page": None} for result in analysis["results"]]


def ready(service):
    """What /readyz says, whether in an error or in warnings."""
    return service.http.get("/readyz").text


class InProcessService(ExitStack):
    """Much quicker to start than `cofilter serve`. It runs the chores, but has no worker."""

    def __init__(self, **settings):
        super().__init__()
        self.settings, self.data_dir = settings, settings["data_dir"]
        app = create_app(Settings(**settings))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        wait_until(lambda: server.started)
        self.backend = app.state.backend
        self.redis = self.enter_context(self.backend.redis)
        self.callback(thread.join)
        self.callback(setattr, server, "should_exit", True)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.http = self.enter_context(httpx.Client(base_url=url, timeout=120, trust_env=False))
        # /readyz says nothing of warnings until a worker has checked in.
        self.redis.zadd("cofilter:workers", {"stand-in": float("inf")})


class Gate:
    """Serves the example over HTTPS only once opened, which holds a job mid-run until then."""

    def __init__(self, server, ca_file):
        self.settings = {"https_hosts": server.host, "ca_file": ca_file}
        self.request = {"dataset": {"uri": f"{server.url}/example.tsv"}}
        self._server, self._opened = server, threading.Event()
        server.play(self._hold)

    def _hold(self, handler):
        self._opened.wait()
        reply(200, EXAMPLE)(handler)

    @property
    def arrivals(self):
        return len(self._server.requests)

    def wait_for_arrival(self, number=1, seconds=120):
        wait_until(lambda: self.arrivals >= number, seconds)

    def hold_job(self, service, **options):
        """Submit a job, and return once its process is waiting here."""
        before = self.arrivals
        job = accepted(submit(service, self.request | options), 202)
        self.wait_for_arrival(before + 1)
        return job

    def open(self):
        self._opened.set()
