"""Moving a finished site into a folder that may also hold results, and files of the user's."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ieml._files import replacing, write_text

# The SHA-256 of each file that the site wrote, so that the next build can tell which are its own.
_RECORD = "_static/site-files.json"
# Earlier releases kept no record. Their pages hold one of these.
_EARLIER_PAGES = (b"<title>The IEML compendium</title>", "← All notebooks</a></nav>".encode())


def install(site: Path, out: Path) -> None:
    """Copy a site into ``out``, and remove the files that only the site before it had.

    A file that no build wrote is never replaced or removed. If one is in the way, nothing changes.
    """
    files = sorted(file for file in site.rglob("*") if file.is_file())
    new = {file.relative_to(site).as_posix(): _digest(file) for file in files}
    old = _read_record(out) | _pages_of_earlier_releases(out)
    for name, digest in new.items():
        _check_free(out, name, is_ours=name in old, digest=digest)

    # Both sites are on record while files are copied, in case the copying is interrupted.
    _write_record(out, old | new)
    for name in new:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(out / name) as scratch:
            shutil.copyfile(site / name, scratch)
    for name in old.keys() - new.keys():
        _remove_unless_changed(out, name, old[name])
    _write_record(out, new)


def _check_free(out: Path, name: str, is_ours: bool, digest: str) -> None:
    target = out / name
    folders = [out / parent for parent in PurePosixPath(name).parents]
    in_the_way = [folder for folder in folders if folder.exists() and not folder.is_dir()]
    if target.exists() and not (target.is_file() and (is_ours or _digest(target) == digest)):
        in_the_way.append(target)
    if in_the_way:
        raise FileExistsError(
            f"The site needs the name {in_the_way[0]}, which exists and is not part of an earlier "
            "site. Move it away, or choose another output folder."
        )


def _remove_unless_changed(out: Path, name: str, digest: str) -> None:
    file = out / name
    if file.is_file() and _digest(file) == digest:
        file.unlink()
        with suppress(OSError):  # stops at the first folder that is not empty
            for parent in PurePosixPath(name).parents[:-1]:
                (out / parent).rmdir()


def _pages_of_earlier_releases(out: Path) -> dict[str, str]:
    pages = {}
    for file in [*out.glob("index.html"), *out.glob("[0-9]*.html"), *out.glob("published/*.html")]:
        if file.is_file() and any(mark in file.read_bytes() for mark in _EARLIER_PAGES):
            pages[file.relative_to(out).as_posix()] = _digest(file)
    return pages


def _read_record(out: Path) -> dict[str, str]:
    try:
        record = dict(json.loads((out / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    inside = out.resolve()
    return {name: record[name] for name in record if (out / name).resolve().is_relative_to(inside)}


def _write_record(out: Path, digests: dict[str, str]) -> None:
    (out / _RECORD).parent.mkdir(parents=True, exist_ok=True)
    write_text(out / _RECORD, json.dumps(digests, indent=0, sort_keys=True) + "\n")


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
