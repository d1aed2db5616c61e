"""The example networks that come with pipeopt."""

import tomllib
from pathlib import Path

from pipeopt.errors import InputError, suggestion
from pipeopt.runs.writing import explained, write_atomically

_PACKAGE = Path(__file__).parent.parent
#: A wheel carries the networks inside the package; a checkout has them beside it.
_PLACES = (_PACKAGE / "networks", _PACKAGE.parent / "networks")


def example_names() -> list[str]:
    return sorted(path.stem for path in networks_folder().glob("*.inp"))


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a network, its spec and its price lists. A file that differs is never overwritten."""
    names, stem = example_names(), name.removesuffix(".inp")
    if stem not in names:
        raise InputError(
            f'There is no example "{name}".{suggestion(stem, names)} '
            f"The examples are {', '.join(names)}."
        )
    spec = networks_folder() / f"{stem}.toml"
    catalogs = tomllib.loads(spec.read_text(encoding="utf-8")).get("catalog", {})
    price_lists = [catalog["file"] for catalog in catalogs.values() if "file" in catalog]
    copies = {
        folder / file: (networks_folder() / file).read_bytes()
        for file in (f"{stem}.inp", spec.name, *price_lists)
    }
    for path, data in copies.items():
        with explained(path):
            edited = path.exists() and path.read_bytes() != data
        if edited:
            raise InputError(f"{path} exists, and differs from the example. Give another folder.")
    for path, data in copies.items():
        write_atomically(path, data)
    return list(copies)


def networks_folder() -> Path:
    return next(place for place in _PLACES if place.is_dir())
