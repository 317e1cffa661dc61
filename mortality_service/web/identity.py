"""Who is asking, and whether they may."""

import hashlib
import hmac
import ipaddress
import secrets
from urllib.parse import urlsplit

from flask import Response, g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import BadRequest, Forbidden, Unauthorized

from mortality_service.settings import Settings

KEY_HEADER = "X-Mortality-Key"
_COOKIE = "mortality_key"
_SHORTEST_KEY = 20
_COOKIE_SECONDS = 400 * 86_400
_HTTPS_HEADERS = {"X-Forwarded-Proto": "https", "X-Forwarded-Protocol": "ssl", "X-Forwarded-Ssl": "on"}


def current_owner() -> str:
    return str(g.owner)


def identify(settings: Settings) -> None:
    """Admit the request and name its owner, who is the hash of a single-sign-on name or else of a random key."""
    if request.method not in ("GET", "HEAD", "OPTIONS") and _is_from_another_site():
        raise Forbidden("A request from another site cannot change anything here.")
    if settings.password:
        given = ""
        if request.authorization and request.authorization.password:
            given = request.authorization.password
        if not hmac.compare_digest(given.encode(), settings.password.encode()):
            raise Unauthorized(
                "Enter the team's password, with any user name.",
                www_authenticate=WWWAuthenticate("basic", {"realm": "Mortality Lab"}),
            )
    if settings.user_header:
        name = request.headers.get(settings.user_header, "").strip()
        if not name or not _is_trusted(request.remote_addr or "", settings):
            raise Unauthorized("Sign in through your organisation's address for Mortality Lab.")
        identity = f"user:{name}"
    else:
        g.key = _key()
        identity = f"key:{g.key}"
    g.owner = hashlib.sha256(identity.encode()).hexdigest()


def _key() -> str:
    """Return the key that the script or the browser holds, or else a new one."""
    sent = request.headers.get(KEY_HEADER)
    if sent is not None:
        if len(sent) < _SHORTEST_KEY:
            raise BadRequest(f"{KEY_HEADER} must be a random text of at least {_SHORTEST_KEY} characters.")
        return sent
    cookie = request.cookies.get(_COOKIE, "")
    return cookie if len(cookie) >= _SHORTEST_KEY else secrets.token_urlsafe(24)


def hand_out_key(response: Response, settings: Settings) -> None:
    """Give a browser its key in a cookie. It is renewed with each page, so only 400 days of absence lose it."""
    if "key" not in g or KEY_HEADER in request.headers:
        return
    is_new = _COOKIE not in request.cookies
    if not is_new and response.mimetype != "text/html":
        return
    if request.headers.get("Sec-Fetch-Site") == "cross-site" and request.headers.get("Sec-Fetch-Dest") != "document":
        return  # The browser held its cookie back; a new one must not replace it.
    response.set_cookie(
        _COOKIE, g.key, _COOKIE_SECONDS, path=settings.prefix or "/", httponly=True, samesite="Lax", secure=_is_https()
    )
    if is_new and request.path.startswith("/api/"):
        response.headers[KEY_HEADER] = g.key


def _forwarded(header: str) -> str:
    """Return a header's first value, which is what the browser asked for. Each proxy of a chain appends its own."""
    return request.headers.get(header, "").partition(",")[0].strip()


def _is_https() -> bool:
    return request.is_secure or any(_forwarded(name).lower() == value for name, value in _HTTPS_HEADERS.items())


def _is_trusted(address: str, settings: Settings) -> bool:
    if not address:
        return True  # A Unix socket, which only this machine can reach.
    peer = ipaddress.ip_address(address)
    forms = [peer]
    # A server that listens on :: sees an IPv4 proxy as ::ffff:127.0.0.1.
    if isinstance(peer, ipaddress.IPv6Address) and peer.ipv4_mapped:
        forms.append(peer.ipv4_mapped)
    networks = [ipaddress.ip_network(network) for network in settings.trusted_proxies.split(",")]
    return any(form in network for form in forms for network in networks)


def _is_from_another_site() -> bool:
    """Return whether a browser says that another site made the request.

    It says so by Sec-Fetch-Site over HTTPS and on loopback, and always by Origin.
    """
    site = request.headers.get("Sec-Fetch-Site")
    if site:
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    if origin:
        our_hosts = (request.host, _forwarded("X-Forwarded-Host") or request.host)
        return urlsplit(origin).netloc not in our_hosts
    return False
