"""`s3://` references: objects in the configured buckets."""

from pathlib import Path, PurePosixPath

from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError

from cofilter_service.errors import ReferenceRefusedError
from cofilter_service.settings import Settings
from cofilter_service.storage.fetched import Fetched
from cofilter_service.storage.references.addresses import is_under, redact, refusal
from cofilter_service.storage.references.transfer import (
    CHUNK_BYTES,
    Chunks,
    Transfer,
    TransientError,
)
from cofilter_service.storage.s3 import open_bucket


def locate(uri: str, settings: Settings) -> tuple[str, str]:
    """The bucket and the key. As in the AWS tools, the key is taken as it is written."""
    address = uri.partition("://")[2]
    bucket, _, key = address.partition("/")
    if {"", ".", ".."} & {bucket, *key.split("/")} or {*"@:"} & {*bucket} or {*"?#"} & {*address}:
        raise ReferenceRefusedError(
            f"{redact(uri)} is not the address of an object. Write s3://bucket/key for one of "
            "COFILTER_S3_BUCKETS, with no credentials, ?, #, .. or doubled /."
        )
    storage = settings.storage_url or ""
    own_storage = [_as_path(storage)] if storage.startswith("s3://") else []
    if not is_under(PurePosixPath(address), map(_as_path, settings.s3_buckets), own_storage):
        raise refusal(redact(uri), "COFILTER_S3_BUCKETS", settings.s3_buckets)
    return bucket, key


def fetch(uri: str, settings: Settings, transfer: Transfer, scratch: Path) -> Fetched:
    bucket, key = locate(uri, settings)
    store = open_bucket(bucket, settings)

    def read() -> Chunks:
        # The library's own messages name the endpoint and quote the server, so none is passed on.
        try:
            result = store.get(key)
            transfer.expect(result.meta["size"])
            yield from map(bytes, result.stream(CHUNK_BYTES))
        except FileNotFoundError:
            raise transfer.failure("there is no such object. Check the key.") from None
        except (PermissionDeniedError, UnauthenticatedError):
            raise transfer.failure(
                "access was denied. Check the key, and that the service's credentials "
                "(COFILTER_S3_ACCESS_KEY_ID) may read it."
            ) from None
        except BaseError:
            raise TransientError(
                "the storage at COFILTER_S3_ENDPOINT and COFILTER_S3_REGION did not deliver it"
            ) from None

    return transfer.download(read, PurePosixPath(key).name, scratch)


def _as_path(place: str) -> PurePosixPath:
    return PurePosixPath(place.removeprefix("s3://"))
