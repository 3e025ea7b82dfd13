import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from sirdlib import DataError
from sirdlib.cli import main
from sirdlib.data import sources
from sirdlib.errors import DataUnavailableError

NAME, CONTENT = "folder/deaths.csv", b"date,deaths\n2020-03-01,1\n"


@pytest.fixture
def replies(monkeypatch, tmp_path):
    """A loopback server that plays the publisher, and answers with this list's entries in turn."""
    queue = []

    class Publisher(BaseHTTPRequestHandler):
        def do_GET(self):
            body = queue.pop(0) if queue else None
            self.send_response(200 if body else 503)
            self.send_header("Content-Length", str(len(body or b"")))
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Publisher)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    row = {"url": f"http://127.0.0.1:{server.server_port}/x", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(sources, "manifest", lambda: pd.DataFrame([row], [NAME]))
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)
    monkeypatch.setenv("SIRDLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("SIRDLIB_OFFLINE")
    monkeypatch.delenv("SIRDLIB_DATA", raising=False)
    yield queue
    server.shutdown()
    server.server_close()


def test_a_download_is_retried_then_cached(replies):
    replies += [None, CONTENT]
    assert sources.fetch(NAME).read_bytes() == CONTENT
    assert sources.fetch(NAME).read_bytes() == CONTENT  # the server would now refuse


def test_a_corrupt_download_is_named_and_not_kept(replies, tmp_path):
    replies += [b"wrong"] * 3
    with pytest.raises(DataError, match=f"{NAME} is corrupt"):
        sources.fetch(NAME)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_failing_server_means_unavailable(replies):
    assert not sources.available(download=True)


def test_offline_asks_for_nothing(replies, monkeypatch):
    replies.append(CONTENT)
    monkeypatch.setenv("SIRDLIB_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="SIRDLIB_DATA"):
        sources.fetch(NAME)
    assert replies == [CONTENT]


def test_fetch_fills_a_folder_that_then_comes_first(replies, monkeypatch, tmp_path, capsys):
    replies.append(CONTENT)
    assert main(["fetch", str(tmp_path / "copy")]) == 0
    monkeypatch.setenv("SIRDLIB_DATA", str(tmp_path / "copy"))
    assert sources.fetch(NAME) == tmp_path / "copy" / NAME

    (tmp_path / "copy" / NAME).write_bytes(b"edited")
    assert main(["fetch"]) == 2
    assert "deaths.csv is not the pinned file" in capsys.readouterr().err
    assert (tmp_path / "copy" / NAME).read_bytes() == b"edited"
