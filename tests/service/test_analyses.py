import gzip
import hashlib
import io
import json
import uuid

import polars as pl
import pytest

from cofilter_engine import cofilter
from tests.service.helpers import (
    EXAMPLE,
    QUEUE,
    SMALL,
    accepted,
    findings,
    matrix,
    problem,
    submit,
    upload,
)

pytestmark = pytest.mark.queue


def test_a_small_input_is_answered_in_the_request(service):
    reply = submit(service, SMALL | {"r": [2, 3.0], "tau": 0.1})
    analysis = accepted(reply, 201)
    assert analysis["status"] == "succeeded"
    assert analysis["format_version"] == 1
    assert analysis["progress"] == {"stage": "done", "fraction": 1.0}
    assert [result["n_tested"] for result in analysis["results"]] == [3, 2]
    assert [found["feature_id"] for found in analysis["results"][0]["discoveries"]] == ["rs3"]
    assert service.http.get(reply.headers["location"]).json() == analysis


def test_the_queue_gives_the_same_numbers(service, example_findings):
    reply = upload(service, headers=QUEUE)
    job = accepted(reply, 202)
    assert (job["status"], job["results"]) == ("queued", [])
    assert reply.headers["location"] == f"/v1/analyses/{job['id']}"
    analysis = service.finish(job)
    assert findings(analysis) == example_findings
    assert analysis["created_at"] <= analysis["started_at"] <= analysis["finished_at"]
    assert analysis["input"]["sources"][0]["sha256"] == hashlib.sha256(EXAMPLE).hexdigest()


def test_waiting_turns_202_into_201(service):
    reply = upload(service, headers={"Prefer": "respond-async, wait=60"})
    assert accepted(reply, 201)["status"] == "succeeded"


def test_csv_and_gzip_are_told_by_content(service, example_findings):
    packed = gzip.compress(EXAMPLE.replace(b"\t", b","))
    assert findings(accepted(upload(service, packed, file_name="x.bin"), 201)) == example_findings


def test_a_small_file_that_unpacks_large_is_queued(service):
    rows = "".join(f"g{index}\t0.5\t0.25\n" for index in range(150_000))
    job = accepted(upload(service, gzip.compress(f"id\ta\tb\n{rows}".encode())), 202)
    assert service.finish(job)["input"]["n_features"] == 150_000


def test_many_values_of_r_are_queued(service):
    body = {"p_values": matrix(20, 2, n_studies=9).tolist(), "r": list(range(1, 10))}
    assert len(findings(service.finish(accepted(submit(service, body), 202)))) == 9


def test_a_huge_json_body_is_opened_by_the_worker(service):
    p_values = matrix(60_000, 50)
    job = accepted(submit(service, {"p_values": p_values.tolist(), "r": 3, "name": "big"}), 202)
    assert job["parameters"] is None
    analysis = service.finish(job)
    assert (analysis["name"], analysis["parameters"]["r"]) == ("big", [3])
    found = [discovery["index"] for discovery in analysis["results"][0]["discoveries"]]
    assert sorted(found) == sorted(cofilter(p_values, r=3).discoveries)


def test_an_unknown_field_in_a_huge_body_fails_the_job(service):
    job = accepted(submit(service, {"p_values": matrix(60_000, 0).tolist(), "alpah": 0.1}), 202)
    error = service.finish(job)["error"]
    assert error["fault"] == "input"
    assert "Did you mean alpha?" in error["detail"]


def test_form_fields_mean_what_json_means(service):
    fields = {"r": ["2", "3"], "tau": ".1", "alpha": "1e-1", "tags": ["007", "[x]"], "name": "12"}
    fields |= {"genomic_control": "false", "read.p_columns": ["study1", "study2", "study4"]}
    analysis = accepted(upload(service, **fields), 201)
    assert (analysis["name"], analysis["tags"]) == ("12", ["007", "[x]"])
    assert [analysis["parameters"][name] for name in ("r", "tau", "alpha")] == [[2, 3], 0.1, 0.1]
    assert analysis["input"]["study_names"] == ["study1", "study2", "study4"]
    fields = {"r": "[2, 3]", "tau": "0.1", "alpha": "0.1"}
    fields["read"] = json.dumps({"p_columns": ["study1", "study2", "study4"]})
    assert findings(accepted(upload(service, **fields))) == findings(analysis)


def test_resolved_parameters_can_be_sent_back(service):
    for options in ({}, {"method": "adafilter"}, {"procedure": "holm"}):
        first = accepted(submit(service, SMALL | options))
        again = accepted(submit(service, SMALL | first["parameters"]))
        assert findings(again) == findings(first)


def test_no_discoveries_is_a_normal_result(service):
    analysis = accepted(submit(service, {"p_values": [[0.9, 0.8], [0.7, 0.6]], "tau": 0.1}), 201)
    (result,) = analysis["results"]
    assert (result["n_discoveries"], result["discoveries"], result["pi0"]) == (0, [], None)
    page = service.http.get(f"/v1/analyses/{analysis['id']}/discoveries").json()
    assert page == {"discoveries": [], "total": 0, "next_page": None}


def test_next_page_leads_through_every_discovery_once(service):
    p_values = matrix(4000, 2500)
    (result, _) = accepted(submit(service, {"p_values": p_values.tolist(), "r": [2, 3]}))["results"]
    assert len(result["discoveries"]) == 1000
    found, page = [], result
    while True:
        found += [discovery["index"] for discovery in page["discoveries"]]
        if page["next_page"] is None:
            break
        page = service.http.get(page["next_page"]).json()
    assert len(found) == result["n_discoveries"]
    assert sorted(found) == sorted(cofilter(p_values, r=2).discoveries)


@pytest.mark.parametrize("table_format", ["tsv", "csv", "parquet"])
def test_the_table_has_every_feature_in_input_order(service, table_format):
    analysis = accepted(upload(service, r=["2", "3"]))
    query = {"r": 3, "format": table_format}
    reply = service.http.get(f"/v1/analyses/{analysis['id']}/table", params=query)
    assert reply.headers["content-disposition"].endswith(f'-r3.{table_format}"')
    if table_format == "parquet":
        table = pl.read_parquet(io.BytesIO(reply.content))
    else:
        table = pl.read_csv(reply.content, separator="\t" if table_format == "tsv" else ",")
    assert table["feature_id"].to_list() == pl.read_csv(EXAMPLE, separator="\t")["id"].to_list()
    assert table["discovery"].sum() == analysis["results"][1]["n_discoveries"]
    assert table["selected"].sum() == analysis["results"][1]["n_selected"]


@pytest.mark.parametrize("route", ["discoveries", "table"])
def test_r_is_needed_where_there_are_several(service, route):
    path = f"/v1/analyses/{accepted(submit(service, SMALL | {'r': [2, 3]}))['id']}/{route}"
    assert "Use r=2 or r=3" in problem(service.http.get(path), 422)
    assert "no result for r = 1" in problem(service.http.get(path, params={"r": 1}), 422)


def test_the_list_is_newest_first_filtered_and_paged(service):
    tag = uuid.uuid4().hex
    ids = [accepted(submit(service, SMALL | {"tags": [tag]}))["id"] for _ in range(5)]
    bad = {"p_values": [[2, 2], [2, 2]], "tags": [tag]}
    failed = service.finish(accepted(submit(service, bad, QUEUE)))
    accepted(submit(service))
    pages, url = [], f"/v1/analyses?tag={tag}&status=succeeded&limit=2"
    while url:
        page = service.http.get(url).json()
        pages.append([analysis["id"] for analysis in page["analyses"]])
        url = page["next_page"]
    assert pages == [[ids[4], ids[3]], [ids[2], ids[1]], [ids[0]]]
    listed = service.http.get("/v1/analyses", params={"tag": tag, "status": "failed"}).json()
    assert [analysis["id"] for analysis in listed["analyses"]] == [failed["id"]]


def test_delete_removes_the_files(service):
    analysis = service.finish(accepted(upload(service, headers=QUEUE)))
    path = f"/v1/analyses/{analysis['id']}"

    def results():
        return [file for file in service.stored_files() if f"results/{analysis['id']}" in str(file)]

    assert results()
    assert "already succeeded" in problem(service.http.post(f"{path}/cancel"), 409)
    assert service.http.delete(path).status_code == 204
    assert not results()
    problem(service.http.get(path), 404, "not-found")
    problem(service.http.delete(path), 404, "not-found")


def test_a_file_name_is_never_a_path_or_a_header(service):
    analysis = accepted(upload(service, file_name="../../etc/Zoë <b>.tsv"))
    assert analysis["input"]["sources"][0]["name"] == "Zoë <b>.tsv"
    reply = service.http.get(f"/v1/analyses/{analysis['id']}/report")
    assert reply.status_code == 200
    assert "Zo" not in str(reply.headers)
    assert "Zoë <b>" not in reply.text
