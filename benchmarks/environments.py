"""Installs the release and the peers, each in a folder of its own, once.

shrinkTVP is in neither Debian nor conda-forge, so it is not among the peers.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "d72ad9b"


class Unavailable(Exception):
    """Says why something could not be installed."""


@dataclass(frozen=True)
class Environments:
    folder: Path

    def release(self) -> Path:
        """The Python that has the release, with the dependencies that it pinned."""

        def install(place: Path) -> None:
            with tempfile.TemporaryDirectory() as source:
                _run("git", "-C", ROOT, "archive", "--output", f"{source}/all.tar", RELEASE)
                shutil.unpack_archive(f"{source}/all.tar", source, filter="data")
                _run(sys.executable, "-m", "venv", place)
                _pip(place / "bin/python", Path(source), source)

        return self._once(f"release-{RELEASE}", install) / "bin/python"

    def nutpie(self) -> Path:
        """A folder to put last on the path, so that nutpie runs with our PyMC."""
        return self._once(
            "nutpie", lambda place: _pip(sys.executable, ROOT, "--target", place, "nutpie")
        )

    def rscript(self, package: str) -> str | Path:
        """The system's R if it has the package, and otherwise conda-forge's."""
        probe, name = ["Rscript", "-e", f"library({package})"], f"r-{package.lower()}"
        if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
            return "Rscript"
        create = "micromamba", "create", "--yes", "--override-channels", "-c", "conda-forge"
        return self._once(name, lambda place: _run(*create, "-p", place, name)) / "bin/Rscript"

    def _once(self, name: str, install: Callable[[Path], None]) -> Path:
        place = self.folder.resolve() / name
        if not (place / "installed").exists():
            print(f"Installing {name} in {place}", file=sys.stderr, flush=True)
            install(place)
            (place / "installed").touch()
        return place


def _pip(python: str | Path, project: Path, *arguments: object) -> None:
    _run(python, "-m", "pip", "install", "--constraint", project / "constraints.txt", *arguments)


def _run(*command: object) -> None:
    if not shutil.which(str(command[0])):
        raise Unavailable(f"{command[0]} is not on the path")
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        raise Unavailable(f"{Path(str(command[0])).name} could not install it")
