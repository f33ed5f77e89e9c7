import httpx
import pytest

from tests.service.helpers import EXAMPLE, QUEUE, SMALL, accepted, problem, submit, upload

SQUARE = [[0.1, 0.2], [0.3, 0.4]]

BAD_VALUES = [
    ({"p_values": [[0.1, 0.2], [0.3, 1.3]]}, ["p_values[1][1]", "1.3", "neg_log10"]),
    ({"p_values": [[0.1, -0.2], [0.3, 0.4]]}, ["p_values[0][1]", "-0.2"]),
    ({"p_values": [[0.1, 0.2], ["0.3", 0.4]]}, ["p_values[1][0]", '"0.3"']),
    ({"p_values": [[0.1, True], [0.3, 0.4]]}, ["p_values[0][1]", "true"]),
    ({"p_values": [[0.1, 0.2], [0.3]]}, ["p_values[1]"]),
    ({"p_values": []}, ["p_values", "empty"]),
    ({"p_values": SQUARE, "r": 3}, ["r", "3", "2"]),
    ({"p_values": SQUARE, "feature_ids": ["a", "b", "c"]}, ["feature_ids", "3"]),
    ({"p_values": [[0.1, 0.2, 0.3], [0.3, 0.4, 0.5]]}, ["orientation"]),
]

BAD_OPTIONS = [
    ({"alpah": 0.1}, "alpah: there is no such field. Did you mean alpha?"),
    ({"alpha": 1}, "alpha: 1 is not accepted: it should be less than 1."),
    ({"alpha": "0.05"}, 'alpha: "0.05" is not accepted'),
    ({"r": True}, "r: true is not accepted"),
    ({"r": [2, 0]}, "r[1]: 0 is not accepted: it should be greater than or equal to 1."),
    ({"tau": "best"}, "'greedy' or 'sequential'"),
    ({"tau": "0.1"}, "a valid number, or it should be 'greedy'"),
    ({"per_feature": {"tau": [2] * 200_000}}, "per_feature.tau[0]: 2 is not accepted"),
    (dict.fromkeys(map(str, range(200))), "fields, most of them unknown"),
    ({"tau": 0}, "greater than 0"),
    ({"tau": "greedy", "procedure": "holm"}, "sequential"),
    ({"method": "adafilter", "tau": 0.1}, "tau"),
    ({"direction": "same"}, "effects"),
    ({"dataset": {"id": "x"}}, "dataset and p_values"),
    ({"effects": {"id": "x"}}, "same shape"),
    ({"webhook_url": "http://127.0.0.1:9/"}, "COFILTER_WEBHOOK_HOSTS"),
]


@pytest.mark.parametrize(("body", "words"), BAD_VALUES)
def test_bad_values_are_named_in_the_request_and_by_the_worker(service, body, words):
    detail = problem(submit(service, body), 422)
    assert [word for word in words if word not in detail] == [], detail
    job = service.finish(accepted(submit(service, body, QUEUE), 202))
    assert (job["status"], job["attempts"]) == ("failed", 1)
    assert (job["error"]["detail"], job["error"]["fault"]) == (detail, "input")
    assert detail in problem(service.http.get(f"/v1/analyses/{job['id']}/table"), 409)


@pytest.mark.parametrize(("options", "words"), BAD_OPTIONS)
def test_bad_options(service, options, words):
    assert words in problem(submit(service, SMALL | options), 422)


@pytest.mark.parametrize(
    ("options", "setting"),
    [({"r": [2] * 101}, "R_VALUES"), ({"tau_grid": [0.5] * 1001}, "TAU_GRID_VALUES")],
)
def test_lists_that_are_too_long(service, options, setting):
    assert f"COFILTER_MAX_{setting}" in problem(submit(service, SMALL | options), 413)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({}, "no p-values"),
        ({"dataset": {}}, "exactly one of id and uri"),
        ({"dataset": {"id": "x"}, "scale": "p"}, "read.scale"),
        ({"dataset": {"id": "x", "read": {"p_column": "P"}}}, "dataset.read.p_column"),
        ({"dataset": {"uri": "file:///data/m.tsv"}}, "COFILTER_FILE_ROOTS"),
    ],
)
def test_bad_sources(service, body, words):
    assert words in problem(submit(service, body), 422)


def test_credentials_are_not_echoed(service):
    uri = "https://user:hunter2@127.0.0.1:9/m.tsv?token=hunter2"
    for body in ({"dataset": uri}, {"dataset": {"uri": uri}}, {"dataset": {"uri": uri, "id": "x"}}):
        assert "hunter2" not in problem(submit(service, body), 422)
    assert "hunter2" not in service.log


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"colour": "red"}, "colour: there is no such field"),
        ({"alpha": "0,05"}, '"0,05" is not accepted'),
        ({"alpha": "nan"}, '"nan" is not accepted'),
        ({"alpha": ["0.1", "0.2"]}, "2 times"),
        ({"r": "2.5"}, "2.5 is not accepted"),
        ({"read": "{"}, "field read"),
        ({"read": '{"scale": "p"}', "read.scale": "p"}, "two ways"),
        ({"read": '{"scale": "p"}, "r": 3'}, "more than one JSON value"),
        ({"files": "x"}, "Did you mean file?"),
        ({"file": "m.tsv"}, "-F file=@m.tsv"),
        ({"tau": "1e999"}, '"1e999" is not accepted'),
        ({"read.nothing": "x"}, "read.nothing"),
        ({"study_names": ["a", "b"]}, "2 study names for 1 file"),
        ({"dataset.id": "x"}, "dataset and file"),
    ],
)
def test_bad_form_fields(service, fields, words):
    assert words in problem(upload(service, **fields), 422)


def test_a_bad_cell_is_named_by_file_line_and_column(service):
    detail = problem(
        upload(service, b"id\ta\tb\ng1\t0.1\t0.2\ng2\t0.3\t1.3\n", file_name="m.tsv"), 422
    )
    assert "m.tsv, line 3, column b: 1.3" in detail


@pytest.mark.parametrize("body", [b"", b"{", b'{"p_values": [[NaN]]}', b"\xff\xfe", b'{"a":1}x'])
def test_malformed_json(service, body):
    headers = {"Content-Type": "application/json"}
    problem(service.http.post("/v1/analyses", content=body, headers=headers), 400)


def test_a_form_cut_short_is_not_read_in_part(service):
    whole = httpx.Request("POST", service.url, files={"file": ("m.tsv", EXAMPLE)})
    cut = whole.read().partition(b"gene2000")[0]
    headers = {"Content-Type": whole.headers["content-type"]}
    reply = service.http.post("/v1/analyses", content=cut, headers=headers)
    assert "closing boundary" in problem(reply, 400)


def test_options_in_the_query_are_refused_not_ignored(service):
    assert "'r'" in problem(service.http.post("/v1/analyses?r=3", json=SMALL), 422)
    assert "repeated" in problem(service.http.get("/v1/analyses?limit=1&limit=2"), 422)
    assert "limit" in problem(service.http.get("/v1/analyses?limit=0"), 422)


def test_routing_errors_are_problem_details(service):
    problem(service.http.get("/v1/nothing"), 404, "not-found")
    problem(service.http.get("/static/nothing.js"), 404, "not-found")
    reply = service.http.put("/v1/analyses")
    problem(reply, 405, "method-not-allowed")
    assert set(reply.headers["allow"].split(", ")) >= {"GET", "POST"}
    assert "--json" in problem(service.http.post("/v1/analyses", data={"r": "2"}), 415)
