"""`https://` references: files on the configured hosts."""

import logging
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from urllib.request import getproxies_environment

import httpx

from cofilter_service.settings import Settings
from cofilter_service.storage.fetched import Fetched
from cofilter_service.storage.references.addresses import host_allowed, redact, refusal
from cofilter_service.storage.references.transfer import Chunks, Transfer, TransientError

MAX_REDIRECTS = 5
STALL_SECONDS = 30.0
_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}


def _redact_urls(record: logging.LogRecord) -> bool:
    if isinstance(record.args, tuple):
        record.args = tuple(redact(str(a)) if isinstance(a, httpx.URL) else a for a in record.args)
    return True


# httpx logs each whole URL at INFO, and httpcore each reply's headers, with Location, at DEBUG.
logging.getLogger("httpx").addFilter(_redact_urls)
logging.getLogger("httpcore").setLevel(logging.INFO)


def tls_context(settings: Settings) -> ssl.SSLContext:
    """Trusts the usual authorities, and those in `COFILTER_CA_FILE`."""
    context = httpx.create_ssl_context()
    if settings.ca_file:
        context.load_verify_locations(settings.ca_file)
    return context


def proxies_are_set() -> bool:
    """For httpx's `trust_env`, so that proxies come from the environment alone.

    With none there it would ask macOS for the system's, which crashes a forked process.
    """
    return bool(getproxies_environment())


def locate(uri: str, settings: Settings) -> httpx.URL:
    if not host_allowed(uri, settings.https_hosts):
        raise refusal(redact(uri), "COFILTER_HTTPS_HOSTS", settings.https_hosts)
    return httpx.URL(uri)


def fetch(
    uri: str, settings: Settings, transfer: Transfer, scratch: Path, *, has_checksum: bool
) -> Fetched:
    url = locate(uri, settings)

    def read() -> Chunks:
        with _explained(transfer), closing(_follow(client, url, transfer, settings)) as response:
            _check(response, transfer, has_checksum=has_checksum)
            # Raw, so that the checksum is that of the file as it was published.
            yield from response.iter_raw()

    headers = {"Accept-Encoding": "identity"}
    context = tls_context(settings)
    with httpx.Client(verify=context, headers=headers, trust_env=proxies_are_set()) as client:
        return transfer.download(read, PurePosixPath(url.path).name or url.host, scratch)


def _follow(
    client: httpx.Client, url: httpx.URL, transfer: Transfer, settings: Settings
) -> httpx.Response:
    request = client.build_request("GET", url)
    for _ in range(MAX_REDIRECTS + 1):
        timeout = httpx.Timeout(min(STALL_SECONDS, transfer.seconds_left()))
        request.extensions["timeout"] = timeout.as_dict()
        response = client.send(request, stream=True)
        if response.next_request is None:
            return response
        response.close()
        # httpx leaves the Authorization header out of a request to another host or port.
        request = response.next_request
        if request.url.scheme != "https" or not host_allowed(request.url, settings.https_hosts):
            origin = f"{request.url.scheme}://{request.url.netloc.decode()}"
            what = f"The redirect from {transfer.shown} to {origin}"
            raise refusal(what, "COFILTER_HTTPS_HOSTS", settings.https_hosts)
    raise transfer.failure(f"it redirects over {MAX_REDIRECTS} times. Give the final address.")


def _check(response: httpx.Response, transfer: Transfer, *, has_checksum: bool) -> None:
    status = response.status_code
    answer = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status in _TRANSIENT_STATUSES:
        raise TransientError(answer)
    if status != 200:
        raise transfer.failure(f"{answer}. Check the address, and that it has not expired.")
    if "Transfer-Encoding" in response.headers:
        return
    if "Content-Length" in response.headers:
        transfer.expect(int(response.headers["Content-Length"]))
    elif not has_checksum:
        raise transfer.failure(
            "the server does not state its length, so a download cut short would go unnoticed. "
            "Give its sha256."
        )


@contextmanager
def _explained(transfer: Transfer) -> Iterator[None]:
    """Put httpx's errors, which may quote a URL, in words of our own."""
    try:
        yield
    except httpx.TimeoutException:
        raise TransientError("the server stopped answering") from None
    except httpx.ConnectError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise transfer.failure(
                "the server's certificate is expired, for another name, or from an unknown "
                "authority. A private authority goes in COFILTER_CA_FILE."
            ) from None
        raise TransientError("no secure connection to the server could be made") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError):
        raise TransientError("the server's reply was cut short or malformed") from None
