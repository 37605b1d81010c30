"""Fetching checked files into the cache, from their upstream host or from a mirror."""

import os
import shutil
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

from tqdm import tqdm

from ieml._files import replacing, write_text
from ieml.datasets._source import Source
from ieml.datasets._transfer import download

with warnings.catch_warnings():
    # In a notebook, pooch's import asks for progress widgets that nothing here uses.
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch


class DownloadError(OSError):
    """A data file could not be fetched, or is not the file that the registry describes."""


def cache_folder() -> Path:
    """``IEML_DATA_DIR``, else ``data/downloads`` in a checkout, else the user's cache."""
    folder = os.environ.get("IEML_DATA_DIR")
    if folder:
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
            addresses = (
                [_mirror_address(mirror, source, path)] if mirror else source.addresses(path)
            )
            with _scratch_folder(folder) as scratch:
                fetched = _retrieve_from_any(source, path, addresses, Path(scratch))
                _store(source, folder, path, fetched)
    return [folder / path for path in paths]


def _mirror_address(mirror: str, source: Source, path: str) -> str:
    if _is_web(mirror):
        return f"{mirror.rstrip('/')}/{source.name}/{quote(path)}"
    if mirror.startswith("file://"):
        mirror = url2pathname(urlparse(mirror).path)
    return str(Path(mirror).expanduser() / source.name / path)


def _is_web(address: str) -> bool:
    return address.startswith(("http://", "https://"))


def _scratch_folder(folder: Path) -> tempfile.TemporaryDirectory:
    folder.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)


def _checksum_file(file: Path) -> Path:
    """Where an unverified file's checksum at download is kept, to detect later damage."""
    return file.with_name(file.name + ".sha256")


def _has_signature(source: Source, file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(source.signature)) == source.signature


def _is_intact(source: Source, folder: Path, path: str) -> bool:
    file = folder / path
    if not (file.is_file() and _has_signature(source, file)):
        return False
    digest = pooch.file_hash(file)
    if digest == source.registry[path]:
        return True
    if source.verified:
        return False
    # Without a checksum file, the user has put the file here, as a failed download advises.
    checksum_file = _checksum_file(file)
    if checksum_file.exists() and checksum_file.read_text() != digest:
        return False
    _warn_mismatch(source, path)
    return True


def _warn_mismatch(source: Source, path: str) -> None:
    warnings.warn(
        f"{source.name}: {path} differs from its listed SHA-256. That list was never confirmed "
        "against the original files, so the file is used anyway.",
        stacklevel=2,
    )


def _download_error(source: Source, path: str, reasons: dict[str, object]) -> DownloadError:
    """Say why each address failed to give ``path``, and how to do without them."""
    folder = cache_folder().absolute() / source.name
    lines = [f"Could not fetch {source.name} from {where}: {why}" for where, why in reasons.items()]
    mirror = os.environ.get("IEML_DATA_MIRROR")
    if mirror:
        lines.append(f"IEML_DATA_MIRROR is {mirror!r}, which replaces every data set's host.")
    action = "unpack it" if source.archived else "put it"
    lines.append(
        f"Try again later, or get {source.url(path)} by other means and {action} into the cache "
        f"folder {folder}, so that {folder / path} exists."
    )
    return DownloadError("\n".join(lines))


def _retrieve_from_any(source: Source, path: str, addresses: list[str], scratch: Path) -> Path:
    """Fetch a file from the first address that gives it intact."""
    expected = source.registry[path]
    reasons: dict[str, object] = {}
    for address in addresses:
        has_fallback = address != addresses[-1]
        try:
            return _retrieve(source, address, scratch, expected, has_fallback=has_fallback)
        except (OSError, ValueError) as error:
            reasons[address] = error
    raise _download_error(source, path, reasons)


def _retrieve(
    source: Source, address: str, scratch: Path, sha256: str | None, *, has_fallback: bool = False
) -> Path:
    """Fetch one address into a scratch folder, and check its signature and its SHA-256.

    If the source's checksums are unverified, another SHA-256 is an error only where the file may
    have been cut short.
    """

    def downloader(url: str, file: str, _: pooch.Pooch) -> None:
        # pooch has made the file for its owner alone. A new one gets the usual permissions, so that
        # several users can share a cache.
        Path(file).unlink(missing_ok=True)
        if _is_web(url):
            is_whole = download(url, file, source.name, has_fallback=has_fallback)
        else:
            shutil.copyfile(url, file)
            is_whole = True
        if not _has_signature(source, Path(file)):
            raise ValueError("it lacks the signature of its format, and may be an error page")
        if not is_whole and sha256 is not None and pooch.file_hash(file) != sha256:
            raise ValueError(
                "it may be cut short, since the server gave no length and the SHA-256 is not the "
                "listed one"
            )

    required = sha256 if source.verified else None
    fetcher = pooch.Pooch(scratch, base_url="", registry={"file": required}, urls={"file": address})
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        return Path(fetcher.fetch("file", downloader=downloader))
    finally:
        logger.setLevel(level)


def _store(source: Source, folder: Path, path: str, fetched: Path) -> None:
    target = folder / path
    target.parent.mkdir(parents=True, exist_ok=True)
    if not source.verified:
        digest = pooch.file_hash(fetched)
        write_text(_checksum_file(target), digest)
        if digest != source.registry[path]:
            _warn_mismatch(source, path)
    fetched.replace(target)


def _fetch_archive(source: Source, folder: Path, url: str) -> None:
    """Unpack an archive and check each file, since the archive's own checksum is not stable."""
    wanted = [path for path in source.registry if source.url(path) == url]
    with _scratch_folder(folder) as scratch:
        try:
            with zipfile.ZipFile(_retrieve(source, url, Path(scratch), None)) as archive:
                _unpack(source, archive, wanted, folder)
        except (zipfile.BadZipFile, zlib.error) as error:
            reason = f"the archive is damaged ({error})"
            raise _download_error(source, wanted[0], {url: reason}) from error
        except (OSError, ValueError) as error:
            raise _download_error(source, wanted[0], {url: error}) from error


def _unpack(source: Source, archive: zipfile.ZipFile, paths: list[str], folder: Path) -> None:
    # GitHub wraps a repository in one more folder, so look for each path with and without it.
    members = {name.partition("/")[2]: name for name in archive.namelist()}
    members |= {name: name for name in archive.namelist()}
    for path in tqdm(paths, desc=f"Unpacking {source.name}", unit="file", delay=1):
        if path not in members:
            raise ValueError(f"the archive lacks {path}")
        target = folder / path
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as partial:
            with archive.open(members[path]) as member, partial.open("wb") as stream:
                shutil.copyfileobj(member, stream)
            if pooch.file_hash(partial) != source.registry[path]:
                raise ValueError(f"{path} has the wrong SHA-256")
