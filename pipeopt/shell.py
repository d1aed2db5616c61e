"""Commands for the user to paste."""

import os
import shlex
import subprocess


def command_line(*words: object) -> str:
    """A pipeopt command, quoted for this system's shell."""
    parts = ["pipeopt", *map(str, words)]
    return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)
