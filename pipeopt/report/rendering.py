"""Writing a page as one file, which holds its own styles and script and may not use the network."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeopt.runs.writing import write_atomically
from pipeopt.wording import counted


def write_page(
    path: Path, template: str, content: Mapping[str, Any], styles: Iterable[str], script: str = ""
) -> Path:
    style = asset_text(f"styles/{name}.css" for name in styles)
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    templates = Environment(
        loader=PackageLoader(__package__, "assets/templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(template, globals={"counted": counted})
    text = page.render(content, script=script, style=style, policy=policy)
    write_atomically(path, text.encode(errors="replace"))
    return path


def asset_text(names: Iterable[str]) -> str:
    assets = files(__package__) / "assets"
    return "\n".join((assets / name).read_text(encoding="utf-8") for name in names)


def _hash(source: str) -> str:
    """How a content security policy names the one script, or style sheet, that it allows."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
