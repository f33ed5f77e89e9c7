"""A method is one class and one line in the table. All else follows from those."""

import socket
import threading
from dataclasses import dataclass

import httpx
import numpy as np
import pytest
import uvicorn

from cofilter_engine import analyse, cofilter
from cofilter_engine.combinations import fisher
from cofilter_engine.guarantees import ANY_DEPENDENCE, state_guarantee
from cofilter_engine.methods.base import Decision, Method
from cofilter_engine.methods.registry import METHODS
from cofilter_service.api.app import create_app
from cofilter_service.settings import Settings
from tests.analysis.test_simulation import simulate
from tests.engine.matrices import screen
from tests.support.processes import wait_until

P = screen(0, 200)


@dataclass(frozen=True, eq=False)
class Scaled(Decision):
    n_features: int

    def columns(self, part):
        return {"adjusted_p": np.minimum(self.weakness(part) * self.n_features, 1)}


class Toy(Method):
    """Bonferroni's correction, for a number of features that takes a first look to learn."""

    label, summary, statistics = "Toy", "For tests.", (fisher,)

    def first_look(self, p_values):
        return sum(map(len, p_values))

    def decide(self, hypotheses, look):
        return Scaled(hypotheses, fisher, self.plan.alpha / look, look)

    def guarantee(self):
        return state_guarantee(self, "finite_sample", ANY_DEPENDENCE, "Bonferroni")

    def describe(self, level):
        yield f"We played with a toy {level}."


@pytest.fixture(autouse=True)
def expected(monkeypatch):
    monkeypatch.setitem(METHODS, "toy", f"{__name__}:Toy")
    return cofilter(P, tau=1, procedure="bonferroni")


def test_in_the_library(expected):
    result = analyse(P, method="toy")
    assert result.discoveries.tolist() == expected.discoveries.tolist() != []
    assert (result.guarantee.source, result.tau, result.selected) == ("Bonferroni", None, None)


@pytest.fixture
def api_url(launch, tmp_path):
    """An API in this process, which is where the toy is in the table."""
    app = create_app(Settings(data_dir=tmp_path, redis_url=launch.redis().url))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        wait_until(lambda: server.started)
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


def test_over_http(expected, api_url):
    with httpx.Client(base_url=api_url, trust_env=False, timeout=60) as http:
        request = {"p_values": P.tolist(), "method": "toy"}
        analysis = http.post("/v1/analyses", json=request).json()
        found = analysis["results"][0]["discoveries"]
        assert [each["index"] for each in found] == expected.discoveries.tolist()
        assert [each["adjusted_p"] for each in found] == expected.adjusted_p[
            expected.discoveries
        ].tolist()
        assert "We played with a toy at a" in http.get(f"/v1/analyses/{analysis['id']}/report").text
        refusal = http.post("/v1/analyses", json=request | {"tau": 0.1}).json()
        assert refusal["detail"].startswith("tau does not apply to Toy")
        assert "toy" in http.get("/v1/service-info").json()["methods"]
        schema = http.get("/openapi.json").json()["components"]["schemas"]["AnalysisRequest"]
        assert schema["properties"]["method"]["x-methods"][-1]["summary"] == "For tests."


def test_in_the_simulator():
    results = simulate(
        n_features=2000, pi1=0.05, repetitions=3, methods=["toy", "cofilter"]
    ).results
    bh, toy = results[0], results[-1]
    assert (toy.method, toy.mean_tau) == ("toy", None)
    assert 0 < toy.true_discoveries < bh.true_discoveries
