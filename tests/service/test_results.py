"""The routes that read a finished analysis's rows."""

import fastexcel

from tests.service.helpers import SMALL, accepted, problem, submit


def test_features_are_looked_up_by_id_across_pages(service):
    job = accepted(submit(service, SMALL | {"r": [2, 3]}), 201)
    path = f"/v1/analyses/{job['id']}/features"
    query = {"id": ["rs3", "rs0", "rs2"], "r": 2, "limit": 1}
    first = accepted(service.http.get(path, params=query), 200)
    second = accepted(service.http.get(first["next_page"]), 200)
    rows = first["features"] + second["features"]
    assert [(row["feature_id"], row["discovery"]) for row in rows] == [
        ("rs3", True),
        ("rs2", False),
    ]
    assert (first["missing"], first["total"], second["next_page"]) == (["rs0"], 2, None)
    assert "Use r=2 or r=3." in problem(service.http.get(path, params={"id": "rs3"}), 422)
    assert "Say which features" in problem(service.http.get(path, params={"r": 2}), 422)


def test_next_page_follows_what_a_short_reply_held(service):
    ids = [f"{at}".ljust(50_000, "A") for at in range(200)]
    body = {"p_values": [[1e-9, 1e-9]] * 200, "feature_ids": ids}
    job = service.finish(accepted(submit(service, body)))
    page = service.http.get(f"/v1/analyses/{job['id']}/discoveries")
    assert 7e6 < len(page.content) < 8.1e6
    for first in (job["results"][0], page.json()):
        rest = service.http.get(first["next_page"]).json()
        assert [row["feature_id"] for row in first["discoveries"] + rest["discoveries"]] == ids
        assert rest["next_page"] is None


def test_a_workbook_downloads_or_is_refused_before_it_starts(service):
    job = accepted(submit(service), 201)
    reply = service.http.get(f"/v1/analyses/{job['id']}/table?format=xlsx")
    assert reply.headers["content-type"].endswith("spreadsheetml.sheet")
    sheet = fastexcel.read_excel(reply.content).load_sheet(0).to_polars()
    assert sheet["feature_id"].to_list() == SMALL["feature_ids"]
    job = accepted(submit(service, SMALL | {"feature_ids": ["a", "b", "c" * 40_000]}), 201)
    refusal = service.http.get(f"/v1/analyses/{job['id']}/table?format=xlsx")
    assert "40,000 characters" in problem(refusal, 422)
