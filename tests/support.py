"""Paths and helpers that tests of several packages use."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
NETWORKS = ROOT / "networks"
DATA = ROOT / "tests" / "data"
CASES = DATA / "cases"
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A third-party data file kept beside the checkout; the test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs third-party data: {relative}")
    return path


def run_pipeopt(*arguments, **options):
    """Run the command as a user would, in a process of its own."""
    command = [sys.executable, "-m", "pipeopt", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
