"""Work that grows with a result runs in a thread, so that it never stalls other requests."""

import asyncio
from contextlib import suppress

import pytest
from redis import Redis

from cofilter_service.schemas.base import Reply
from cofilter_service.storage.folder import FolderStorage
from tests.service.helpers import EXAMPLE, SMALL, accepted

pytestmark = pytest.mark.queue

BODIES = {"patch": {"keep": True}, "analyses": SMALL, "simulations": {"n_features": 100}}


def test_no_route_reads_or_writes_a_document_on_the_event_loop(in_process, monkeypatch):
    service = in_process()
    http, on_the_loop, calls = service.http, [], []

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(self, *arguments, **options):
            calls.append(name)
            with suppress(RuntimeError):
                asyncio.get_running_loop()
                if type(self).__name__ != "Problem":
                    on_the_loop.append((type(self).__name__, name))
            return original(self, *arguments, **options)

        monkeypatch.setattr(owner, name, watched)

    watch(Reply, "model_dump_json")
    watch(FolderStorage, "open")
    watch(Redis, "execute_command")
    ids = {
        kind: accepted(http.post(f"/v1/{kind}", json=BODIES[kind]))["id"]
        for kind in ("analyses", "simulations")
    }
    ids["datasets"] = accepted(http.post("/v1/datasets", content=EXAMPLE))["id"]
    paths = http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.count("/") > 1]
    for method, path in sorted(routes, key=lambda route: route[0] == "delete"):
        if method == "post" and "{id}" not in path:
            continue  # Done above.
        url = path.format(id=ids.get(path.split("/")[2]))
        query = {"id": "rs1"} if path.endswith("/features") else {}
        reply = http.request(method, url, json=BODIES.get(method), params=query)
        assert reply.is_success or path == "/v1/analyses/{id}/cancel", (path, reply.text)
    assert set(calls) == {"model_dump_json", "open", "execute_command"}
    assert on_the_loop == []
