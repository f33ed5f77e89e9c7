"""What the service says about itself."""

from typing import Annotated

from pydantic import BaseModel

from cofilter_service.schemas.base import Reply, doc

KIB = 2**10
MIB = 2**20
GIB = 2**30
SETTING_PREFIX = "COFILTER_"


def _limit(description: str, example: float) -> object:
    return doc(description, example, gt=0)


class Limits(BaseModel):
    """Each is set by the environment variable `COFILTER_` + its name in capitals."""

    max_body_bytes: Annotated[int, _limit("A request's body.", 16 * GIB)] = 16 * GIB
    max_reference_bytes: Annotated[int, _limit("A fetched file.", 64 * GIB)] = 64 * GIB
    max_decompressed_bytes: Annotated[int, _limit("A file, unpacked.", 64 * GIB)] = 64 * GIB
    max_line_bytes: Annotated[int, _limit("A line of a text file.", 64 * MIB)] = 64 * MIB
    max_id_bytes: Annotated[int, _limit("A feature's id, in UTF-8.", 64 * KIB)] = 64 * KIB
    max_json_depth: Annotated[int, _limit("Nesting in a JSON body.", 16)] = 16
    max_studies: Annotated[int, _limit("Studies in an analysis.", 1000)] = 1000
    max_features: Annotated[int, _limit("Features in an analysis.", 200_000_000)] = 200_000_000
    max_r_values: Annotated[int, _limit("The length of `r`.", 100)] = 100
    max_tau_grid_values: Annotated[int, _limit("The length of `tau_grid`.", 1000)] = 1000
    max_queued_jobs: Annotated[int, _limit("One key's unfinished jobs.", 1000)] = 1000
    max_job_seconds: Annotated[
        float, _limit("An analysis, or a part of a simulation, on a worker.", 21_600)
    ] = 21_600
    max_job_memory_bytes: Annotated[int, _limit("A job's resident memory.", 16 * GIB)] = 16 * GIB
    max_fetch_seconds: Annotated[float, _limit("Fetching one reference.", 3600)] = 3600
    max_repetitions: Annotated[int, _limit("A simulation's repetitions.", 100_000)] = 100_000
    max_simulated_matrix_cells: Annotated[
        int, _limit("A simulation's features × studies.", 50_000_000)
    ] = 50_000_000
    max_simulated_cells: Annotated[
        int, _limit("A simulation's features × studies × repetitions.", 2 * 10**10)
    ] = 2 * 10**10


class ServiceType(Reply):
    group: Annotated[str, doc("The namespace.", "cofilter")]
    artifact: Annotated[str, doc("The API's name.", "cofilter")]
    version: Annotated[str, doc("The API's version.", "1.0.0")]


class Organization(Reply):
    name: Annotated[str, doc("Who runs this service.", "Statistical genetics core")]
    url: Annotated[str, doc("Their address.", "https://lab.example")]


class ServiceInfo(Reply):
    """The GA4GH service-info fields, and what this service accepts."""

    id: Annotated[str, doc("This deployment.", "cofilter")]
    name: Annotated[str, doc("The service's name.", "CoFilter")]
    type: ServiceType
    description: Annotated[str, doc("What it does.", "Replicability analysis")]
    organization: Organization
    version: Annotated[str, doc("The software's version.", "0.1.0")]
    limits: Limits
    methods: Annotated[list[str], doc("Values of `method`.", ["cofilter", "adafilter"])]
    procedures: Annotated[list[str], doc("Values of `procedure`.", ["bh", "holm"])]
    combinations: Annotated[list[str], doc("Values of `combine`.", ["fisher", "simes"])]
    reference_schemes: Annotated[list[str], doc("What `dataset.uri` may use.", ["file"])]
    webhooks: Annotated[bool, doc("Whether `webhook_url` can be used.", False)]
    requires_api_key: Annotated[bool, doc("Whether requests need a key.", False)]
    retention_days: Annotated[float | None, doc("How long things are kept; null is for ever.", 30)]


class Health(Reply):
    status: Annotated[str, doc("Always `ok`; a fault is a 503.", "ok")]


class Readiness(Health):
    workers: Annotated[int, doc("Live workers.", 2)]
    warnings: Annotated[
        list[str], doc("What the operator should see to, although the service works.", [])
    ] = []
