import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from deaths_alone.cli import main
from sirdlib import DataError
from sirdlib.data import _download, sources
from sirdlib.errors import DataUnavailableError
from tools.extension.chapters import uses_records

NAME, CONTENT = "folder/deaths.csv", b"date,deaths\n2020-03-01,1\n"


@pytest.fixture
def waits(monkeypatch):
    """The seconds that downloads would have slept."""
    asked = []
    monkeypatch.setattr(_download, "time", SimpleNamespace(sleep=asked.append))
    return asked


@pytest.fixture
def replies(monkeypatch, tmp_path, waits):
    """A loopback server that plays the publisher, and answers with this list's entries in turn.

    An entry is a body, or a status with its Retry-After. After the last, it answers 503.
    """
    queue = []

    class Publisher(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = queue.pop(0) if queue else (503, None)
            body, (status, retry_after) = (reply, (200, None)) if isinstance(reply, bytes) else (b"", reply)
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Publisher)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    row = {"url": f"http://127.0.0.1:{server.server_port}/x", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(sources, "manifest", lambda: pd.DataFrame([row], [NAME]))
    monkeypatch.setenv("SIRDLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("SIRDLIB_OFFLINE")
    monkeypatch.delenv("SIRDLIB_DATA", raising=False)
    yield queue
    server.shutdown()
    server.server_close()


def test_a_download_waits_as_long_as_it_is_asked_and_is_then_cached(replies, waits):
    replies += [(503, None), (429, "45"), (429, "soon"), CONTENT]
    assert sources.fetch(NAME).read_bytes() == CONTENT
    assert sources.fetch(NAME).read_bytes() == CONTENT  # the server would now refuse
    assert waits == [2, 45, 8]


def test_a_corrupt_download_is_named_and_not_kept(replies, tmp_path):
    replies += [b"wrong"]
    with pytest.raises(DataError, match=f"{NAME} is corrupt"):
        sources.fetch(NAME)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("reply", "said", "waited"),
    [((429, None), "429 Too Many Requests", 62), ((404, None), "404 Not Found", 0), ((429, "3600"), "60 minutes", 0)],
)
def test_a_failure_names_the_status(replies, waits, reply, said, waited):
    replies += [reply] * 9
    with pytest.raises(DataUnavailableError, match=said):
        sources.fetch(NAME)
    assert sum(waits) == waited


def test_several_at_once_can_fill_an_empty_cache(replies, tmp_path):
    replies += [CONTENT] * 8
    with ThreadPoolExecutor(8) as pool:
        assert {path.read_bytes() for path in pool.map(sources.fetch, [NAME] * 8)} == {CONTENT}
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) == 1


def test_a_cache_that_cannot_be_written_is_named(replies, tmp_path):
    replies.append(CONTENT)
    (tmp_path / "cache").touch()
    with pytest.raises(DataUnavailableError, match="SIRDLIB_CACHE"):
        sources.fetch(NAME)


def test_a_failed_download_fails_the_book_in_ci_and_elsewhere_falls_back(replies, monkeypatch, capsys):
    afresh = uses_records.__wrapped__
    monkeypatch.setenv("CI", "true")
    with pytest.raises(SystemExit, match="503"):
        afresh()
    monkeypatch.delenv("CI")
    assert afresh() and "503" in capsys.readouterr().out


def test_offline_asks_for_nothing(replies, monkeypatch):
    replies.append(CONTENT)
    monkeypatch.setenv("SIRDLIB_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="SIRDLIB_DATA"):
        sources.fetch(NAME)
    assert replies == [CONTENT]


def test_a_folder_from_an_earlier_release_serves_what_it_has_and_is_topped_up(replies, monkeypatch, tmp_path):
    both = pd.concat([sources.manifest(), sources.manifest().set_axis(["pinned/later.csv"])])
    monkeypatch.setattr(sources, "manifest", lambda: both)
    (tmp_path / "old" / NAME).parent.mkdir(parents=True)
    (tmp_path / "old" / NAME).write_bytes(CONTENT)
    replies.append(CONTENT)  # enough for one file only
    assert main(["fetch", str(tmp_path / "old")]) == 0
    monkeypatch.setenv("SIRDLIB_DATA", str(tmp_path / "old"))
    assert [sources.fetch(name, download=False).parents[1].name for name in both.index] == ["old", "old"]


def test_fetch_fills_a_folder_that_then_comes_first(replies, monkeypatch, tmp_path, capsys):
    replies.append(CONTENT)
    assert main(["fetch", str(tmp_path / "copy")]) == 0
    monkeypatch.setenv("SIRDLIB_DATA", str(tmp_path / "copy"))
    assert sources.fetch(NAME) == tmp_path / "copy" / NAME

    (tmp_path / "copy" / NAME).write_bytes(b"edited")
    assert main(["fetch"]) == 2
    assert "deaths.csv is not the pinned file" in capsys.readouterr().err
    assert (tmp_path / "copy" / NAME).read_bytes() == b"edited"


def test_without_a_home_a_folder_of_data_still_serves(replies, monkeypatch, tmp_path):
    def no_home(_):
        raise RuntimeError("no home")

    name = sources.manifest().index[0]
    monkeypatch.delenv("SIRDLIB_CACHE")
    monkeypatch.setattr(sources, "user_cache_dir", no_home)
    with pytest.raises(DataError, match="no home folder"):
        sources.fetch(name)
    (tmp_path / "given" / name).parent.mkdir(parents=True)
    (tmp_path / "given" / name).write_bytes(CONTENT)
    monkeypatch.setenv("SIRDLIB_DATA", str(tmp_path / "given"))
    assert sources.fetch(name) == tmp_path / "given" / name
