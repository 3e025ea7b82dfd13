"""Download one file, with patience for a publisher that is busy or limits its rate."""

import sys
import time
from http import HTTPStatus

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from sirdlib.errors import DataUnavailableError

TIMEOUT_SECONDS = 10
WAITS_WHEN_BUSY = [2, 4, 8, 16, 32]  # seconds before each new try; together they outlast a limit by the minute
WAITS_WHEN_UNREACHABLE = [1, 2]  # with no network at all, a book should soon fall back to its records
LONGEST_WAIT = 300  # seconds; a server that asks for more is not waited for


def _is_busy(response: requests.Response) -> bool:
    limited = response.status_code == HTTPStatus.TOO_MANY_REQUESTS or "Retry-After" in response.headers
    return limited or response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR


def _wait_asked(response: requests.Response) -> float:
    """Return the seconds in the ``Retry-After`` header, which may hold a date; zero if it is absent or garbled."""
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0


def download(name: str, url: str) -> bytes:
    """Return the content at ``url``, or raise a ``DataUnavailableError`` that gives the server's last answer."""
    when_busy, when_unreachable = iter(WAITS_WHEN_BUSY), iter(WAITS_WHEN_UNREACHABLE)
    print(f"Downloading {name}", file=sys.stderr)
    while True:
        wait: float | None = None
        try:
            response = requests.get(url, timeout=TIMEOUT_SECONDS)
        except requests.RequestException as error:
            failure = f"no answer came ({type(error).__name__})"
            wait = next(when_unreachable, None)
        else:
            if response.ok:
                return response.content
            failure = f"the server answered {response.status_code} {response.reason}"
            if _is_busy(response) and (usual := next(when_busy, None)):
                wait = max(usual, _wait_asked(response))

        if wait is not None and wait > LONGEST_WAIT:
            failure += f", and asks for a wait of {wait / 60:.0f} minutes"
        if wait is None or wait > LONGEST_WAIT:
            raise DataUnavailableError(f"could not download {name} from {url}: {failure}")
        print(f"  {failure}; trying again in {wait:.0f} s", file=sys.stderr)
        time.sleep(wait)
