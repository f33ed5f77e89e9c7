"""Inputs given by address: `file://`, `s3://` and `https://`, each off until configured."""

from pathlib import Path

from cofilter_service.errors import ChecksumError, ReferenceRefusedError
from cofilter_service.settings import Settings
from cofilter_service.storage.fetched import Fetched
from cofilter_service.storage.references import buckets, disk, https
from cofilter_service.storage.references.addresses import host_allowed, redact
from cofilter_service.storage.references.https import proxies_are_set, tls_context
from cofilter_service.storage.references.transfer import ReportFraction, Transfer

__all__ = [
    "Fetched",
    "ReportFraction",
    "check_reference",
    "enabled_schemes",
    "fetch",
    "host_allowed",
    "proxies_are_set",
    "redact",
    "tls_context",
]


def enabled_schemes(settings: Settings) -> list[str]:
    allowed = {
        "file": settings.file_roots,
        "s3": settings.s3_buckets,
        "https": settings.https_hosts,
    }
    return [scheme for scheme, places in allowed.items() if places]


def check_reference(uri: str, settings: Settings) -> None:
    """Refuse an address that the settings do not allow. It uses no network."""
    locate = {"file": disk.locate, "s3": buckets.locate, "https": https.locate}
    locate[_scheme(uri)](uri, settings)


def fetch(
    uri: str,
    *,
    settings: Settings,
    scratch: Path,
    sha256: str | None,
    progress: ReportFraction = lambda fraction: None,
) -> Fetched:
    """Make the file available locally: a download goes into `scratch`, a `file://` stays put."""
    transfer = Transfer(redact(uri), settings, progress)
    match _scheme(uri):
        case "file":
            fetched = disk.fetch(uri, settings, transfer)
        case "s3":
            fetched = buckets.fetch(uri, settings, transfer, scratch)
        case _:
            fetched = https.fetch(uri, settings, transfer, scratch, has_checksum=sha256 is not None)
    if sha256 is not None and fetched.sha256 != sha256.lower():
        raise ChecksumError(
            f"{redact(uri)} has the sha256 {fetched.sha256}, but the request expects "
            f"{sha256.lower()}. Check that it is the file you mean, and that it is complete."
        )
    return fetched


def _scheme(uri: str) -> str:
    scheme, separator, _ = uri.partition("://")
    if not uri.isprintable():
        raise ReferenceRefusedError(
            f"The address {redact(uri)!r} holds an unprintable character. Remove it."
        )
    if not separator or scheme.lower() not in ("file", "s3", "https"):
        raise ReferenceRefusedError(
            f"{redact(uri)!r} is not an address that can be fetched. Use file:///path under "
            "COFILTER_FILE_ROOTS, s3://bucket/key in COFILTER_S3_BUCKETS or https://host/path on "
            "COFILTER_HTTPS_HOSTS, or upload the file."
        )
    return scheme.lower()
