"""The options that concern the job and not its statistics: name, tags, `keep` and webhook."""

import json
import mmap
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cofilter_engine.wording import option
from cofilter_service.errors import InputError, validate
from cofilter_service.schemas.jobs import JobOptions
from cofilter_service.schemas.service import MIB
from cofilter_service.settings import Settings
from cofilter_service.storage.records import JobRecord, Webhook
from cofilter_service.storage.references import host_allowed, redact

# Inside a JSON string a quote has a backslash before it, so this matches keys alone.
_KEY = re.compile(rf'"({"|".join(JobOptions.model_fields)}|studies)"\s*:\s*'.encode())
_LONGEST_KEY_BYTES = 1024
_LONGEST_VALUE_BYTES = 128 * 1024


def apply_job_options(job: JobRecord, fields: Mapping[str, object], settings: Settings) -> None:
    """Copy them from a request's fields into the job's record."""
    given = {name: fields[name] for name in JobOptions.model_fields if name in fields}
    options = validate(JobOptions, given)
    job.name, job.tags = options.name, options.tags
    # A PATCH that came before a worker opened the request is the later word.
    if job.keep is None and "keep" in given:
        job.keep = options.keep
    job.webhook = _webhook_for(options.webhook_url, settings)


def skim_job_options(job: JobRecord, body: Path, settings: Settings) -> None:
    """The same from a JSON body too large to parse here, so that they hold before a worker has it.

    Bad values are passed over: the worker checks the whole body, and fails the job for them.
    """
    fields: dict[str, object] = {}
    with body.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        # In pieces, since no other thread runs during a search.
        for start in range(0, len(data), MIB):
            end = start + MIB + _LONGEST_KEY_BYTES
            keys = list(_KEY.finditer(data[start:end])) if data.find(b":", start, end) >= 0 else []
            for name, key in {key[1].decode(): key for key in keys}.items():
                at = start + key.end()
                fields[name] = _first_value(data[at : at + _LONGEST_VALUE_BYTES])
    if "studies" in fields:
        fields.pop("name", None)  # It may be a study's.
    with suppress(InputError):
        apply_job_options(job, fields, settings)


def _first_value(text: bytes) -> object:
    try:
        return json.JSONDecoder().raw_decode(text.decode(errors="replace").lstrip())[0]
    except (ValueError, RecursionError):
        return None


def _webhook_for(url: str | None, settings: Settings) -> Webhook | None:
    if url is None:
        return None
    if not host_allowed(url, settings.webhook_hosts):
        raise InputError(
            f"{redact(url)} is not an http(s) address on a host that this service may call. "
            + ("Leave out " + option("webhook_url"))
            + ", or ask the service's operator to add the host to COFILTER_WEBHOOK_HOSTS."
        )
    return Webhook(url=url)
