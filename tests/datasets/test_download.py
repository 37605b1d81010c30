import gzip
import hashlib
import io
import os
import random
import socket
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from ieml.datasets import DownloadError, _ciil, _myo_readings, _unibo, load_continuous, load_emg
from ieml.datasets._download import cache_folder, fetch_files
from ieml.datasets._eegmmidb import EEGMMIDB
from ieml.datasets._putemg import PUTEMG
from ieml.datasets._source import Source
from ieml.datasets._transfer import WAITS

A = "Database 1/a.bin"
FILES = {A: random.Random(0).randbytes(1 << 20), "b.bin": b"second"}
CHUNK = 1 << 16


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the downloader would have slept."""
    seconds = []
    monkeypatch.setattr("ieml.datasets._transfer.time", SimpleNamespace(sleep=seconds.append))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return seconds


class Handler(BaseHTTPRequestHandler):
    """Serves `content`. Each of `faults` spoils one answer, with the keywords of `answer`."""

    def do_GET(self):
        host, path = self.server, unquote(self.path)
        host.requests.append(path)
        host.starts.append(int(self.headers.get("Range", "bytes=0-")[6:-1]))
        if path not in host.content:
            return self.send_error(404)
        self.answer(**{"body": host.content[path]} | (host.faults.pop(0) if host.faults else {}))

    def answer(self, body, cut=None, status=None, headers=None, ranges=True, shift=0, most=None):
        headers = {"ETag": f'"{hashlib.sha256(body).hexdigest()}"'} | (headers or {})
        start, is_same = self.server.starts[-1], self.headers["If-Range"] in (None, headers["ETag"])
        if status:
            body = b""
        elif start and ranges and is_same:
            start, size = start + shift, len(body)
            status, body = 206, body[start:][:most]
            headers["Content-Range"] = f"bytes {start}-{start + len(body) - 1}/{size}"
        self.send_response(status or 200)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):  # the client hangs up on an answer that it cannot use
            self.wfile.write(body[:cut])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    host = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    host.content = {f"/toy/{path}": body for path, body in FILES.items()}
    host.requests, host.starts, host.faults = [], [], []
    host.url = f"http://127.0.0.1:{host.server_port}"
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


@pytest.mark.parametrize("damage", [b"", FILES[A][:4], FILES[A][::-1]], ids=len)
def test_a_damaged_copy_is_fetched_again(mirror, damage):
    fetch_files(toy(), list(FILES))[0].write_bytes(damage)
    assert fetched(toy()) == list(FILES.values())
    assert mirror.requests[2:] == ["/toy/Database 1/a.bin"]


@pytest.mark.parametrize(
    ("second", "starts"),
    [
        ({}, [0, 14]),
        ({"most": CHUNK}, [0, 14, 15]),
        ({"status": 503}, [0, 14, 14]),
        ({"ranges": False}, [0, 14]),
        ({"shift": -5}, [0, 14, 0]),
        ({"status": 416}, [0, 14, 0]),
    ],
    ids=["resumed", "short range", "busy", "ignores ranges", "wrong range", "refuses the range"],
)
def test_a_broken_transfer_resumes_where_the_server_allows(mirror, second, starts):
    mirror.faults = [{"cut": 14 * CHUNK}, second]
    assert fetch_files(toy(), [A])[0].read_bytes() == FILES[A]
    assert mirror.starts == [start * CHUNK for start in starts]


def test_two_versions_of_a_file_are_never_spliced(mirror):
    mirror.faults = [{"body": FILES[A][::-1], "cut": CHUNK}]
    assert fetched(toy()) == list(FILES.values())


def test_a_compressed_transfer_starts_again(mirror):
    packed = {"body": gzip.compress(FILES[A], 1), "headers": {"Content-Encoding": "gzip"}}
    mirror.faults = [packed | {"cut": 8 * CHUNK}, packed]
    assert fetch_files(toy(), [A])[0].read_bytes() == FILES[A]
    assert mirror.starts == [0, 0]


def test_a_transfer_that_advances_is_not_given_up(mirror, waits):
    mirror.faults = [{"cut": CHUNK}] * 15
    assert fetched(toy()) == list(FILES.values())
    assert waits == [1] * 15


def test_transfers_that_keep_breaking_back_off_and_leave_no_half_file(mirror, waits, capsys):
    mirror.faults = [{"cut": CHUNK, "ranges": False}] * (len(WAITS) + 1)
    with pytest.raises(DownloadError):
        fetched(toy())
    assert waits == [1, 2, 4, 8, 16, 32]
    assert "again in 32 s" in capsys.readouterr().err
    assert cached() == []


@pytest.mark.parametrize(
    ("asked", "wait"), [("120", 120), ("date", 90), ("0", 1), ("-5", 1), ("soon", 1), ("", 1)]
)
def test_retry_after_is_honoured(mirror, waits, asked, wait):
    asked = formatdate(time.time() + wait, usegmt=True) if asked == "date" else asked
    mirror.faults = [{"status": 429, "headers": {"Retry-After": asked}}]
    assert fetched(toy()) == list(FILES.values())
    assert waits == [pytest.approx(wait, rel=0.2)]


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"status": 404}, "404"), ({"status": 503, "headers": {"Retry-After": 86400}}, "in 86400 s")],
)
def test_no_time_is_spent_on_a_hopeless_answer(mirror, waits, fault, message):
    mirror.faults = [fault]
    with pytest.raises(DownloadError, match=message):
        fetched(toy())
    assert waits == []


def test_an_interrupt_leaves_no_half_file(mirror, monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr("ieml.datasets._transfer.time.sleep", interrupt)
    mirror.faults = [{"cut": CHUNK}]
    with pytest.raises(KeyboardInterrupt):
        fetched(toy())
    assert cached() == []


def test_physionet_names_its_cloud_copy_first():
    assert EEGMMIDB.addresses("S001/S001R04.edf") == [
        "https://physionet-open.s3.amazonaws.com/eegmmidb/1.0.0/S001/S001R04.edf",
        "https://physionet.org/files/eegmmidb/1.0.0/S001/S001R04.edf",
    ]


@pytest.fixture
def two_hosts(server, monkeypatch):
    monkeypatch.delenv("IEML_DATA_MIRROR")
    server.content |= {f"/cloud/{path}": body for path, body in FILES.items()}
    return toy(url=f"{server.url}/cloud/{{}}".format, second_url=f"{server.url}/toy/{{}}".format)


@pytest.mark.parametrize(
    ("faults", "hosts"),
    [
        ([], "cloud cloud"),
        ([{"cut": CHUNK}], "cloud cloud cloud"),
        ([{"status": 403}], "cloud toy cloud"),
        ([{"body": b"altered"}], "cloud toy cloud"),
        ([{"status": 503}] * 2, "cloud cloud toy cloud"),
        ([{"status": 503, "headers": {"Retry-After": 60}}], "cloud toy cloud"),
    ],
)
def test_the_second_host_serves_what_the_first_does_not(two_hosts, server, waits, faults, hosts):
    server.faults = list(faults)
    assert fetched(two_hosts) == list(FILES.values())
    assert [path.split("/")[1] for path in server.requests] == hosts.split()
    assert sum(waits) <= 1


def test_a_failure_names_both_hosts(two_hosts, server):
    server.faults = [{"status": 403}, {"status": 404}]
    with pytest.raises(DownloadError, match=r"/cloud/.*403.*\n.*/toy/.*404"):
        fetched(two_hosts)


def test_altered_content_is_refused(mirror):
    mirror.content["/toy/b.bin"] = b"altered"
    with pytest.raises(DownloadError, match="SHA256"):
        fetched(toy())
    assert cached() == ["a.bin"]


def put_in_cache(files):
    for path, body in files.items():
        (cache_folder() / "toy" / path).parent.mkdir(parents=True, exist_ok=True)
        (cache_folder() / "toy" / path).write_bytes(body)


def test_without_a_connection_the_advice_is_the_cache_folder_and_it_works(monkeypatch):
    monkeypatch.delenv("IEML_DATA_MIRROR")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/toy.zip"
        source = toy(url=lambda path: url, archived=True)
        with pytest.raises(DownloadError, match=f"fetch toy from {url}") as failure:
            fetched(source)
        assert f"unpack it into the cache folder {cache_folder() / 'toy'}," in str(failure.value)
        assert "MIRROR" not in str(failure.value)
        put_in_cache(FILES)
        assert fetched(source) == list(FILES.values())


@pytest.mark.filterwarnings("ignore:toy.*differs from its listed SHA-256")
def test_unverified_files_may_come_by_hand_but_not_change_after_a_download(mirror):
    source = toy(verified=False)
    put_in_cache({"b.bin": b"by hand"})
    with pytest.warns(UserWarning, match=r"b\.bin differs"):
        assert fetched(source) == [FILES[A], b"by hand"]
    put_in_cache({A: b"damaged"})
    assert fetched(source) == [FILES[A], b"by hand"]


def test_a_body_without_a_length_is_kept_only_if_its_checksum_shows_it_whole(mirror):
    no_length = {"headers": {"Content-Length": None}}
    mirror.faults = [no_length | {"cut": CHUNK}]
    with pytest.raises(DownloadError, match="may be cut short"):
        fetched(toy(verified=False))
    assert cached() == []

    mirror.faults = [no_length, no_length]
    assert fetched(toy(verified=False)) == list(FILES.values())


def test_a_chunked_body_needs_no_length(mirror):
    chunked = {"Content-Length": None, "Transfer-Encoding": "chunked"}
    mirror.faults = [{"body": b"5\r\nnewer\r\n0\r\n\r\n", "headers": chunked}]
    with pytest.warns(UserWarning, match="never confirmed"):
        [file] = fetch_files(toy(verified=False), [A])
    assert file.read_bytes() == b"newer"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_other_users_can_read_the_cache(mirror):
    earlier = os.umask(0o022)
    try:
        files = fetch_files(toy(), list(FILES))
    finally:
        os.umask(earlier)
    assert {file.stat().st_mode & 0o777 for file in files} == {0o644}


def test_an_error_page_is_not_cached_as_a_putemg_record(mirror):
    path, page = PUTEMG.files("03")[0], b"<html>Service unavailable</html>"
    mirror.content[f"/putemg/{path}"] = page
    with pytest.raises(DownloadError, match="lacks the signature"):
        fetch_files(PUTEMG, [path])
    assert cached() == []

    # One that an earlier version cached is replaced.
    file = cache_folder() / "putemg" / path
    file.parent.mkdir(parents=True)
    file.write_bytes(page)
    file.with_name(f"{file.name}.sha256").write_text(hashlib.sha256(page).hexdigest())
    mirror.content[f"/putemg/{path}"] = record = b"\x89HDF\r\n\x1a\n and the rest"
    with pytest.warns(UserWarning, match="never confirmed"):
        assert fetch_files(PUTEMG, [path])[0].read_bytes() == record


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


@pytest.mark.parametrize("from_archive", [False, True])
def test_several_fetches_can_share_one_cache(from_archive, archived, server):
    source = archived(FILES) if from_archive else toy(url=f"{server.url}/toy/{{}}".format)
    with ThreadPoolExecutor(4) as pool:
        assert all(bodies == list(FILES.values()) for bodies in pool.map(fetched, [source] * 4))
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


@pytest.fixture
def publish(server, monkeypatch):
    """Serve generated files as a data set's host would, under the paths of its real addresses."""
    monkeypatch.delenv("IEML_DATA_MIRROR")

    def serve(module, name, files):
        source = getattr(module, name)
        local = replace(source, url=lambda path: server.url + urlparse(source.url(path)).path)
        vars(local)["registry"] = {
            path: hashlib.sha256(body).hexdigest() for path, body in files.items()
        }
        monkeypatch.setattr(module, name, local)
        if source.archived:
            stream = io.BytesIO()
            with zipfile.ZipFile(stream, "w") as archive:
                for path, body in files.items():
                    archive.writestr(f"repository-0123abc/{path}", body)
            files = dict.fromkeys(files, stream.getvalue())
        server.content = {urlparse(source.url(path)).path: body for path, body in files.items()}

    return serve


def test_ciil_shift_comes_from_one_archive_and_is_split_at_the_rotation(publish, server):
    folders = {"training": 5, "trial_0": 2, "trial_1": 2, "trial_2": 2, "trial_3": 2, "trial_4": 2}
    files = {}
    for number, (folder, n_repetitions) in enumerate(folders.items()):
        for repetition, gesture in np.ndindex(n_repetitions, 5):
            path = f"ElectrodeShift/subject13/{folder}/R_{repetition}_C_{gesture}.csv"
            files[path] = f"{number},{repetition},{gesture},0,0,0,0,-7\n".encode() * (9 + gesture)
    publish(_ciil, "CIIL", files)

    subject = load_emg("ciil_shift", 13)
    assert server.requests == [
        "/LibEMG/CIILData/archive/b7230dd253b3cd2c2603f5fdeb0c3711551ba19f.zip"
    ]
    folder, repetition, gesture = np.array([trial[:3, 0] for trial in subject.signals]).T
    assert 1 not in folder  # trial_0
    assert_array_equal(subject.held_out, folder > 0)
    assert_array_equal(subject.groups, repetition + np.where(folder > 0, 2 + 2 * folder, 1))
    assert dict(zip(gesture, subject.labels, strict=True)) == dict(
        enumerate(["hand close", "hand open", "rest", "extension", "flexion"])
    )
    assert subject.signals[4].shape == (8, 13)


def test_unibo_inail_comes_file_by_file_and_is_cut_at_its_corrected_labels(publish, server):
    relabel = np.repeat([1, 6, 1, 2], [5, 4, 3, 2]).astype(np.float32)[:, None]
    emg = np.arange(56, dtype=np.float32).reshape(14, 4)
    files = {}
    for day in range(1, 9):
        stream = io.BytesIO()
        savemat(stream, {"emg": emg + day, "relabel": relabel, "label": np.roll(relabel, -1)})
        files[f"data/user_3_day_{day}_posture_1.mat"] = stream.getvalue()
    publish(_unibo, "UNIBO", files)

    subject = load_emg("unibo_inail", 3)
    commit = "/pulp-bio/unibo-inail-semg-dataset/5a9d62e738f165ee0766ef61e2dc35b7d61518bf"
    assert server.requests == [f"{commit}/{path}" for path in files]
    assert subject.labels.tolist() == ["rest", "open hand", "rest", "power grip"] * 8
    assert subject.groups[subject.held_out].tolist() == [6] * 4 + [7] * 4 + [8] * 4
    assert_array_equal(subject.signals[5], emg[5:9].T + 2)


def myo_readings_file(session, gesture):
    """The first three channels hold the session, and the sample's number in two parts."""
    labels = [0] * 320 if gesture == 0 else ([0] * 30 + [gesture] * 210) * 2 + [0] * 5
    comma, line_end = (", ", "\r\n") if session == 1 else (",", "\n")
    lines = [
        comma.join(map(str, [session, n // 100, n % 100, 0, 0, 0, 127, -128, label]))
        for n, label in enumerate(labels)
    ]
    if (session, gesture) == (2, 4):
        lines[100:100] = ["-108,0", ",-4,1,0,1,-3,-1,0", "1,2-2,1,1,1,1,1,1,4"]
    return line_end.join(lines).encode()


@pytest.fixture
def myo_readings(publish):
    files = {
        f"_readings_right_hand/40052-{session}/{gesture}.txt": myo_readings_file(session, gesture)
        for session, gesture in np.ndindex(3, 8)
    }
    publish(_myo_readings, "MYO_READINGS", files)


def test_myo_readings_is_cut_by_its_protocol(myo_readings, server):
    subject = load_emg("myo_readings", 40052)
    assert server.requests == [
        "/aljazfrancic/myo-readings-dataset/archive/2630b1dd8b83b2fa386f06d536f64254ad541ac5.zip"
    ]
    assert_array_equal(subject.held_out, [trial[0, 0] > 0 for trial in subject.signals])
    assert subject.notes == ("40052-2/4.txt: left out 3 torn of 488 lines.",)

    def spans(label):
        """Each trial's first sample in its file, and its length."""
        trials = subject.select(subject.labels == label).signals
        return [(100 * trial[1, 0] + trial[2, 0], trial.shape[1]) for trial in trials]

    assert spans("rest") == [(start, 20) for start in range(200, 320, 20)] * 3
    assert spans("ulnar deviation") == [(230, 10), (470, 10)] * 3
    assert subject.groups[subject.labels == "fist"].tolist() == [1, 2, 101, 102, 201, 202]


def test_continuous_recordings_keep_every_whole_line(myo_readings):
    recordings = load_continuous("myo_readings", 40052)
    assert [one.session for one in recordings if one.held_out] == [2] * 8 + [3] * 8
    torn = recordings[20]
    assert (torn.gesture, torn.signal.shape) == ("ulnar deviation", (485, 8))
    assert_array_equal(100 * torn.signal[:, 1] + torn.signal[:, 2], np.arange(485))
    assert torn.labels[29:31].tolist() == ["rest", "ulnar deviation"]
    assert "session 3, ulnar deviation: 485 samples" in repr(torn)
