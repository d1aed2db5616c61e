"""Fetching a user's file, and telling what it is when it is not what was asked for."""

from os import PathLike
from pathlib import Path

from pipeopt.errors import InputError, suggestion

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 100 * MEGABYTE

ZIP = b"PK\x03\x04"
_SIGNATURES = {
    ZIP: "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an old (.xls, .doc) or password-protected Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
    b"{\\rtf": "a rich-text document",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"AC10": "a CAD drawing",
    (516114521).to_bytes(4, "little"): "EPANET's binary results file",
    b"version https://git-lfs": "a Git LFS pointer, left in place of the real file",
}


def read_file(
    path: str | PathLike[str], what: str = "network file", limit: int = MAX_FILE_BYTES
) -> bytes:
    """The bytes of a user's file, or an InputError that says why they cannot be had."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the {what} itself.")
        _check_limit(path.stat().st_size, str(path), limit)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
        raise InputError(
            f"The {what} {path} does not exist.{suggestion(path.name, beside)}"
        ) from None
    except OSError as error:
        raise InputError(f"The {what} {path} cannot be read: {error.strerror}.") from error
    check_size(data, str(path), limit)
    return data


def check_size(data: bytes, name: str, limit: int) -> None:
    """Refuse an empty file, or one of more than `limit` bytes."""
    if not data:
        raise InputError(f"{name} is empty.")
    _check_limit(len(data), name, limit)


def _check_limit(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name} is larger than the limit of {limit // MEGABYTE} MB.")


def binary_kind(data: bytes) -> str | None:
    """What sort of file this is, where its first bytes show that it is not plain text."""
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)
