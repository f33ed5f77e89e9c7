"""Who may call: API keys, and the Host and Origin checks that keep foreign web pages out."""

import hashlib
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from cofilter_service.errors import ForbiddenError, UnauthorizedError
from cofilter_service.settings import Settings, is_loopback
from cofilter_service.storage.records import ANONYMOUS


def identify(key: str | None, settings: Settings) -> str:
    """The name that owns what this key makes."""
    if not settings.api_keys:
        return ANONYMOUS
    if not key:
        raise UnauthorizedError("Send an API key, as the header `Authorization: Bearer KEY`.")
    # Digests have one length, and every key is compared, so the time taken tells nothing.
    offered = _digest(key)
    names = [
        name
        for name, known in settings.api_keys.items()
        if hmac.compare_digest(offered, _digest(known.get_secret_value()))
    ]
    if not names:
        raise UnauthorizedError("This API key is not known. Ask the service's operator for one.")
    return names[0]


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def check_host_and_origin(headers: Headers, settings: Settings) -> None:
    local = is_loopback(settings.host)
    allowed_hosts = [host.lower() for host in settings.allowed_hosts]
    public = urlsplit(settings.public_url or "")
    host = headers.get("host", "").lower()
    name = _host_name(f"//{host}")
    known_host = (
        is_loopback(name) or name in (*allowed_hosts, public.hostname) or host in allowed_hosts
    )
    if (local or allowed_hosts) and not known_host:
        raise ForbiddenError(
            f"This service does not answer to the host name {host[:100]!r}. "
            "Its operator can add the name to COFILTER_ALLOWED_HOSTS."
        )
    origin = headers.get("origin")
    # Another site's page knows no key, so a public service with keys need not check the origin.
    if origin is None or (settings.api_keys and not local):
        return
    own_page = origin.lower().partition("://")[2] in (host, *allowed_hosts)
    own_page |= settings.public_url is not None and origin == f"{public.scheme}://{public.netloc}"
    if not own_page and origin not in settings.cors_origins and "*" not in settings.cors_origins:
        raise ForbiddenError(
            f"Requests from the origin {origin[:100]!r} are not allowed. "
            "The service's operator can add it to COFILTER_CORS_ORIGINS."
        )


def _host_name(url: str) -> str:
    try:
        return "" if "@" in url else urlsplit(url).hostname or ""
    except ValueError:
        return ""
