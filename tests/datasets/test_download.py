import hashlib
import io
import os
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from ieml.datasets import DownloadError
from ieml.datasets._download import RETRIES, cache_folder, fetch_files
from ieml.datasets._source import Source

FILES = {"Database 1/a.bin": b"first" * 50_000, "b.bin": b"second"}


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def server():
    """Serves `content` on loopback, and breaks off the next `cuts` answers halfway."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            host.requests.append(unquote(self.path))
            body = host.content.get(unquote(self.path))
            if body is None:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if host.cuts > 0 else body)
            host.cuts -= 1

        def log_message(self, *arguments):
            pass

    host = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    host.content = {f"/toy/{path}": body for path, body in FILES.items()}
    host.requests, host.cuts, host.url = [], 0, f"http://127.0.0.1:{host.server_port}"
    threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
    yield host
    host.shutdown()
    host.server_close()


def toy(**fields):
    source = Source("toy", "Toy", "", "", "", ("1",), read=None, **fields)
    vars(source)["registry"] = {
        path: hashlib.sha256(body).hexdigest() for path, body in FILES.items()
    }
    return source


def fetched(source):
    return [file.read_bytes() for file in fetch_files(source, list(FILES))]


def cached():
    return sorted(path.name for path in cache_folder().rglob("*") if path.is_file())


@pytest.fixture
def mirror(server, monkeypatch):
    monkeypatch.setenv("IEML_DATA_MIRROR", server.url + "/")
    return server


def test_files_are_fetched_once(mirror):
    assert fetched(toy()) == fetched(toy()) == list(FILES.values())
    assert len(mirror.requests) == 2


@pytest.mark.parametrize("damage", [b"", b"firs", b"First" + b"first" * 49_999], ids=len)
def test_a_damaged_copy_is_fetched_again(mirror, damage):
    fetch_files(toy(), list(FILES))[0].write_bytes(damage)
    assert fetched(toy()) == list(FILES.values())
    assert mirror.requests[2:] == ["/toy/Database 1/a.bin"]


def test_a_broken_transfer_is_retried(mirror):
    mirror.cuts = RETRIES
    assert fetched(toy()) == list(FILES.values())


def test_transfers_that_keep_breaking_leave_no_half_file(mirror):
    mirror.cuts = RETRIES + 1
    with pytest.raises(DownloadError):
        fetched(toy())
    assert cached() == []


def test_an_interrupt_leaves_no_half_file(mirror, monkeypatch):
    def interrupt(self, size):
        raise KeyboardInterrupt

    monkeypatch.setattr("ieml.datasets._download._Bytes.update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetched(toy())
    assert cached() == []


def test_altered_content_is_refused(mirror):
    mirror.content["/toy/b.bin"] = b"altered"
    with pytest.raises(DownloadError, match="SHA256"):
        fetched(toy())
    assert cached() == ["a.bin"]


def test_no_connection_names_the_data_set_the_address_and_the_setting(monkeypatch):
    monkeypatch.delenv("IEML_DATA_MIRROR")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/toy.zip"
        with pytest.raises(
            DownloadError, match=f"(?s)fetch toy from {url}.*IEML_DATA_MIRROR is not set"
        ):
            fetched(toy(url=lambda path: url, archived=True))


@pytest.mark.parametrize("as_url", [False, True])
def test_a_folder_can_be_the_mirror(as_url, tmp_path, monkeypatch):
    monkeypatch.setenv("IEML_DATA_MIRROR", tmp_path.as_uri() if as_url else os.fspath(tmp_path))
    with pytest.raises(DownloadError, match=r"a\.bin"):
        fetched(toy())
    for path, body in FILES.items():
        (tmp_path / "toy" / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "toy" / path).write_bytes(body)
    assert fetched(toy()) == list(FILES.values())


@pytest.fixture
def archived(server, monkeypatch):
    monkeypatch.delenv("IEML_DATA_MIRROR")

    def serve(members):
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, body in members.items():
                archive.writestr(name, body)
        server.content["/toy.zip"] = stream.getvalue()
        return toy(url=lambda path: f"{server.url}/toy.zip", archived=True)

    return serve


@pytest.mark.parametrize("wrapper", ["", "repository-0123abc/"])
def test_one_archive_serves_all_registered_files(wrapper, archived, server):
    source = archived({wrapper + path: body for path, body in (FILES | {"unlisted": b"x"}).items()})
    fetch_files(source, ["b.bin"])
    assert fetched(source) == list(FILES.values())
    assert server.requests == ["/toy.zip"]
    assert cached() == ["a.bin", "b.bin"]


def test_faults_in_an_archive_are_named(archived, server):
    with pytest.raises(DownloadError, match=r"b\.bin has the wrong SHA-256"):
        fetched(archived(FILES | {"b.bin": b"altered"}))
    with pytest.raises(DownloadError, match="the archive lacks"):
        fetched(source := archived({"other": b""}))
    server.content["/toy.zip"] = b"<html>Sign in</html>"
    with pytest.raises(DownloadError, match="damaged"):
        fetched(source)
    assert cached() == ["a.bin"]
