"""Progress through a job that starts with downloads."""

import json

import trustme

from cofilter_service.api.bodies import save
from cofilter_service.jobs.intake.computing import compute
from cofilter_service.jobs.intake.submission import Manifest, open_body, open_submission
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.settings import Settings
from cofilter_service.storage.scratch import subfolder
from tests.service.helpers import matrix
from tests.support.scripted import reply, scripted_server


def test_it_moves_by_bytes_through_each_download_and_goes_on_from_there(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    studies = [
        "".join(["id\tp\n", *(f"rs{row}\t{p}\n" for row, p in enumerate(column))]).encode()
        for column in matrix(20_000, 10, n_studies=2).T
    ]
    reports = []
    with scripted_server(authority) as server:
        server.play(*(reply(200, study) for study in studies))
        backend = Backend(
            Settings(data_dir=tmp_path, https_hosts=server.host, ca_file=tmp_path / "ca.pem")
        )
        request = {"studies": [{"name": n, "dataset": {"uri": f"{server.url}/{n}"}} for n in "ab"]}
        manifest = Manifest(body=save([json.dumps(request).encode()], tmp_path / "request"))
        body = open_body(manifest, tmp_path.joinpath, backend)
        submission = open_submission(manifest, tmp_path.joinpath, body, "lab", backend)
        compute(submission, backend, subfolder(tmp_path, "result"), lambda *r: reports.append(r))

    fetching = [fraction for stage, fraction in reports if stage == "fetching"]
    later = [fraction for stage, fraction in reports if stage != "fetching"]
    assert fetching == sorted(fetching)
    assert len(set(fetching)) > 10
    assert 0 < fetching[-1] <= min(later) < max(later) <= 1
