"""Unpacking the newer ngspice of Debian's backports beside the system's, so that the tests can run both.

It needs no root, and changes nothing outside the folder that it is given. Uses the standard library alone,
because the launcher imports it before anything is installed.
"""

import platform
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_SECONDS_PER_STEP = 180


class Unavailable(Exception):
    """Says why this system cannot have it."""


def unpack_backport(folder: Path) -> Path:
    """Return the program, `folder`/ngspice. It needs the libraries that the system's ngspice brought."""
    program = folder / "ngspice"
    if not program.exists():
        with tempfile.TemporaryDirectory() as scratch:
            package = _download(Path(scratch))
            folder.mkdir(parents=True, exist_ok=True)
            _run(["dpkg-deb", "--extract", str(package), str(folder / "package")])
        _write_starter(program, folder / "package")
    try:
        _run([str(program), "--version"])
    except Unavailable:
        shutil.rmtree(folder)
        raise
    return program


def _download(scratch: Path) -> Path:
    """With package lists of its own, from the archive that the system already uses."""
    if not (shutil.which("apt-get") and _KEYRING.exists()):
        raise Unavailable("only Debian's backports have one")
    suite = platform.freedesktop_os_release().get("VERSION_CODENAME", "")
    targets = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    known = _run([*targets, f"Release: {suite}", "Component: main"])
    if not known.split():
        raise Unavailable(f"apt has no source for {suite}")
    sources = scratch / "backports.list"
    sources.write_text(f"deb [signed-by={_KEYRING}] {known.split()[0]} {suite}-backports main\n")
    # An update deletes every file among the lists that it does not know, so they get a folder of their own.
    for folder in ("lists/partial", "no-parts"):
        (scratch / folder).mkdir(parents=True)
    settings = {
        "Dir::Etc::SourceList": sources,
        "Dir::Etc::SourceParts": scratch / "no-parts",
        "Dir::State::Lists": scratch / "lists",
        "Dir::Cache": scratch,
        # Its own unprivileged user could not write to the scratch folder.
        "APT::Sandbox::User": "root",
    }
    apt = ["apt-get", "--quiet", *(f"--option={name}={value}" for name, value in settings.items())]
    _run([*apt, "update"])
    _run([*apt, "download", f"ngspice/{suite}-backports"], scratch)
    return next(scratch.glob("ngspice_*.deb"))


def _write_starter(program: Path, package: Path) -> None:
    """A script that starts it with its own start-up file and code models, not those of the system's."""
    shared = package / "usr/share/ngspice"
    start_up = shared / "scripts/spinit"
    # That file loads the code models by their installed path, and takes none with a space. No test uses them.
    lines = start_up.read_text().splitlines(keepends=True)
    start_up.write_text("".join(line for line in lines if not line.lstrip().startswith("codemodel")))
    binary, library = (shlex.quote(str(path)) for path in (package / "usr/bin/ngspice", shared))
    program.write_text(f'#!/bin/sh\nexport SPICE_LIB_DIR={library}\nexec {binary} "$@"\n')
    program.chmod(0o755)


def _run(command: list[str], folder: Path | None = None) -> str:
    try:
        run = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace",
            timeout=_SECONDS_PER_STEP, check=False,
        )  # fmt: skip
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Unavailable(str(error)) from None
    if run.returncode:
        raise Unavailable(f"{Path(command[0]).name} failed: {run.stderr.strip()[-300:]}")
    return run.stdout
