"""Fetching checked files into the cache, from their upstream host or from a mirror."""

import hashlib
import os
import shutil
import tempfile
import warnings
import zipfile
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

from tqdm import tqdm

from ieml._files import replacing, write_text
from ieml.datasets._source import Source

with warnings.catch_warnings():
    # In a notebook, pooch's import asks for progress widgets that nothing here uses.
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

RETRIES = 2


class DownloadError(OSError):
    """A data file could not be fetched, or is not the file that the registry describes."""


def cache_folder() -> Path:
    """``IEML_DATA_DIR``, else ``data/downloads`` in a checkout, else the user's cache."""
    if folder := os.environ.get("IEML_DATA_DIR"):
        return Path(folder).expanduser()
    checkout = Path(__file__).parents[2]
    if (checkout / "dvc.yaml").exists():
        return checkout / "data" / "downloads"
    return Path(pooch.os_cache("ieml"))


def fetch_files(source: Source, paths: list[str]) -> list[Path]:
    """Return the cached copies of some upstream paths, fetching any that are absent or damaged."""
    folder = cache_folder() / source.name
    missing = [path for path in paths if not _is_intact(source, folder, path)]
    mirror = os.environ.get("IEML_DATA_MIRROR", "")
    if missing and source.archived and not mirror:
        for url in dict.fromkeys(map(source.url, missing)):
            _fetch_archive(source, folder, url)
    elif missing:
        for path in tqdm(missing, desc=f"Fetching {source.name}", unit="file", delay=1):
            address = _mirrored(mirror, source, path) if mirror else source.url(path)
            expected = source.registry[path] if source.verified else None
            with _scratch(folder) as scratch:
                _store(source, folder, path, _retrieve(source, address, Path(scratch), expected))
    return [folder / path for path in paths]


def _mirrored(mirror: str, source: Source, path: str) -> str:
    if _is_web(mirror):
        return f"{mirror.rstrip('/')}/{source.name}/{quote(path)}"
    if mirror.startswith("file://"):
        mirror = url2pathname(urlparse(mirror).path)
    return str(Path(mirror).expanduser() / source.name / path)


def _is_web(address: str) -> bool:
    return address.startswith(("http://", "https://"))


def _scratch(folder: Path) -> tempfile.TemporaryDirectory:
    folder.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _receipt(file: Path) -> Path:
    """Holds the checksum of a file that arrived whole but differs from an unverified registry."""
    return file.with_name(file.name + ".sha256")


def _is_intact(source: Source, folder: Path, path: str) -> bool:
    file = folder / path
    if not file.is_file():
        return False
    digest = _sha256(file)
    if digest == source.registry[path]:
        return True
    if not source.verified and _receipt(file).exists() and _receipt(file).read_text() == digest:
        _warn_mismatch(source, path)
        return True
    return False


def _warn_mismatch(source: Source, path: str) -> None:
    warnings.warn(
        f"{source.name}: {path} differs from its listed SHA-256. That list was never confirmed "
        "against the original files, so the file is used anyway.",
        stacklevel=2,
    )


def _failure(source: Source, address: str, reason: object) -> DownloadError:
    mirror = os.environ.get("IEML_DATA_MIRROR")
    setting = f"IEML_DATA_MIRROR is {mirror!r}" if mirror else "IEML_DATA_MIRROR is not set"
    return DownloadError(
        f"Could not fetch {source.name} from {address}: {reason}\n{setting}; it can name a folder "
        f"or URL that holds the files as {source.name}/<upstream path>."
    )


def _retrieve(source: Source, address: str, scratch: Path, sha256: str | None) -> Path:
    """Bring one address into a scratch folder."""

    def download(url: str, file: str, _: pooch.Pooch) -> None:
        if not _is_web(url):
            shutil.copyfile(url, file)
            return
        # The delay keeps hundreds of small files from each flashing a bar.
        with tqdm(desc=source.name, unit="B", unit_scale=True, delay=1, leave=False) as bar:
            pooch.HTTPDownloader(progressbar=_Bytes(bar), chunk_size=1 << 16)(url, file, None)

    fetcher = pooch.Pooch(
        scratch,
        base_url="",
        registry={"file": sha256},
        urls={"file": address},
        retry_if_failed=RETRIES if _is_web(address) else 0,
    )
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        return Path(fetcher.fetch("file", downloader=download))
    except (OSError, ValueError) as error:
        raise _failure(source, address, error) from error
    finally:
        logger.setLevel(level)


class _Bytes:
    """Passes pooch's progress to a bar, less the final reset that would defeat the bar's delay."""

    def __init__(self, bar: tqdm) -> None:
        self.bar, self.total, self.done = bar, 0, False

    def update(self, size: int) -> None:
        if not self.done:
            self.bar.total = self.total or None
            self.bar.update(size)

    def reset(self) -> None:
        self.done = True

    close = reset


def _store(source: Source, folder: Path, path: str, fetched: Path) -> None:
    target = folder / path
    target.parent.mkdir(parents=True, exist_ok=True)
    if not source.verified and (digest := _sha256(fetched)) != source.registry[path]:
        _warn_mismatch(source, path)
        write_text(_receipt(target), digest)
    fetched.replace(target)


def _fetch_archive(source: Source, folder: Path, url: str) -> None:
    """Unpack every registered file of an archive, whose own checksum is not stable."""
    wanted = [path for path in source.registry if source.url(path) == url]
    with _scratch(folder) as scratch:
        try:
            with zipfile.ZipFile(_retrieve(source, url, Path(scratch), None)) as archive:
                # GitHub wraps a repository in one more folder.
                members = {name.partition("/")[2]: name for name in archive.namelist()}
                members |= {name: name for name in archive.namelist()}
                for path in tqdm(wanted, desc=f"Unpacking {source.name}", unit="file", delay=1):
                    if path not in members:
                        raise _failure(source, url, f"the archive lacks {path}")
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    with replacing(folder / path) as part:
                        with archive.open(members[path]) as member, part.open("wb") as stream:
                            shutil.copyfileobj(member, stream)
                        if _sha256(part) != source.registry[path]:
                            raise _failure(source, url, f"{path} has the wrong SHA-256")
        except zipfile.BadZipFile as error:
            raise _failure(source, url, f"the archive is damaged ({error})") from error
