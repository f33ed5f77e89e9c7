import hashlib

from tests.service.helpers import EXAMPLE, QUEUE, accepted, findings, problem, submit


def store(service, content=EXAMPLE, name="example.tsv"):
    return accepted(service.http.post("/v1/datasets", content=content, params={"name": name}), 201)


def test_a_raw_body_and_a_form_store_the_same(service):
    raw = store(service)
    reply = service.http.post("/v1/datasets", files={"file": ("example.tsv", EXAMPLE)})
    form = accepted(reply, 201)
    assert (raw["sha256"], raw["size"]) == (hashlib.sha256(EXAMPLE).hexdigest(), len(EXAMPLE))
    assert raw["preview"]["read"]["id_column"] == "id"
    assert [form[f] for f in ("name", "sha256", "preview")] == [
        raw[f] for f in ("name", "sha256", "preview")
    ]
    assert service.http.get(reply.headers["location"]).json() == form
    page = service.http.get("/v1/datasets?limit=1").json()
    assert page["datasets"][0]["id"] == form["id"]
    assert service.http.get(page["next_page"]).json()["datasets"][0]["id"] == raw["id"]


def test_an_analysis_outlives_its_dataset(service, example_findings):
    dataset = store(service)
    body = {"dataset": {"id": dataset["id"], "sha256": dataset["sha256"].upper()}}
    assert findings(accepted(submit(service, body), 201)) == example_findings
    queued = service.finish(accepted(submit(service, body, QUEUE), 202))
    assert findings(queued) == example_findings
    assert queued["input"]["sources"][0]["dataset_id"] == dataset["id"]
    assert service.http.delete(f"/v1/datasets/{dataset['id']}").status_code == 204
    assert not [file for file in service.stored_files() if dataset["id"] in str(file)]
    assert service.http.get(f"/v1/analyses/{queued['id']}/table").text.count("\tgene") == 3000
    assert dataset["id"] in problem(submit(service, body), 404)


def test_a_wrong_checksum_is_refused(service):
    body = {"dataset": {"id": store(service)["id"], "sha256": "0" * 64}}
    problem(submit(service, body), 422, "checksum-mismatch")


def test_an_unclear_file_is_stored_and_can_be_corrected(service):
    dataset = store(service, b"SNP\tBETA\tscore\nrs1\t-3.1\t7.5\nrs2\t0.2\t0.3\n")
    assert dataset["preview"]["error"]["fault"] == "input"
    read = {"p_columns": ["score"], "scale": "neg_log10"}
    preview = service.http.post(f"/v1/datasets/{dataset['id']}/preview", json=read).json()
    assert (preview["error"], preview["read"]["p_columns"]) == (None, ["score"])
    body = {"studies": [{"name": "one", "dataset": {"id": dataset["id"], "read": read}}], "r": 1}
    analysis = accepted(submit(service, body | {"tau": 1}), 201)
    assert analysis["input"]["study_names"] == ["one"]
    assert [d["feature_id"] for d in analysis["results"][0]["discoveries"]] == ["rs1"]


def test_an_empty_file_and_a_second_file_are_refused(service):
    assert "empty" in problem(service.http.post("/v1/datasets"), 422)
    files = [("file", ("a", EXAMPLE)), ("file", ("b", EXAMPLE))]
    assert "exactly one" in problem(service.http.post("/v1/datasets", files=files), 422)


def test_a_study_is_previewed_with_the_id_that_the_others_share(service):
    def stored(*columns):
        rows = [[f"{name}{row}" for name in columns] + [str(row / 50)] for row in range(1, 40)]
        text = "\n".join(map("\t".join, [[*columns, "pvalue"], *rows]))
        return accepted(service.http.post("/v1/datasets", content=text))["id"]

    path, other = f"/v1/datasets/{stored('gene_id', 'symbol')}/preview", stored("symbol")

    def id_column(**query):
        return service.http.post(path, params={"per_study": True, **query}).json()["read"][
            "id_column"
        ]

    assert (id_column(), id_column(beside=[other, other])) == ("gene_id", "symbol")
    assert "per_study" in problem(service.http.post(path, params={"beside": other}), 422)
    problem(service.http.post(path, params={"per_study": True, "beside": "unknown"}), 404)
