"""The system packages that fetfit can use, and the command that installs them.

Uses the standard library alone, because the launcher imports it before anything is installed.
"""

import ctypes
import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple


class Package(NamedTuple):
    """One thing, under its name for each package manager."""

    apt: str
    dnf: str
    pacman: str


NGSPICE = Package("ngspice", "ngspice", "ngspice")
# The folder in the virtual environment that holds further versions.
UNPACKED_NGSPICE = "ngspice"
_FONT = Package("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu")
# Qt needs these even without a screen.
_BASE_LIBRARIES = {
    "libEGL.so.1": Package("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": Package("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": Package("libglib2.0-0", "glib2", "glib2"),
    "libfontconfig.so.1": Package("libfontconfig1", "fontconfig", "fontconfig"),
    "libxkbcommon.so.0": Package("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    "libdbus-1.so.3": Package("libdbus-1-3", "dbus-libs", "dbus"),
}
_X11_LIBRARIES = {
    "libX11-xcb.so.1": Package("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon-x11.so.0": Package("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": Package("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": Package("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-keysyms.so.1": Package("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-image.so.0": Package("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-render-util.so.0": Package("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-shape.so.0": Package("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-randr.so.0": Package("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": Package("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": Package("libxcb-xfixes0", "libxcb", "libxcb"),
}
_INSTALLERS = {
    "apt": ["apt-get", "install", "-y", "--no-install-recommends"],
    "dnf": ["dnf", "install", "-y"],
    "pacman": ["pacman", "-S", "--needed", "--noconfirm"],
}


def missing_qt_packages(with_x11: bool) -> list[Package]:
    """On Windows and macOS, Qt's wheels bring all that they need."""
    if not sys.platform.startswith("linux"):
        return []
    libraries = _BASE_LIBRARIES | (_X11_LIBRARIES if with_x11 else {})
    missing = [package for library, package in libraries.items() if not _loads(library)]
    has_font = any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]"))
    return missing if has_font else [*missing, _FONT]


def find_ngspice() -> str | None:
    # On Windows, ngspice.exe opens a window of its own; the console program has this other name.
    return shutil.which("ngspice_con") or shutil.which("ngspice")


def ngspice_programs(environment: Path = Path(sys.prefix)) -> list[str]:
    """Every ngspice that the tests can run.

    These are the one on the PATH, those that the launcher unpacked into the virtual `environment`, and those
    that the variable FETFIT_TEST_NGSPICE lists, in the manner of PATH.
    """
    unpacked = sorted(environment.glob(f"{UNPACKED_NGSPICE}/*/ngspice"))
    listed = os.environ.get("FETFIT_TEST_NGSPICE", "").split(os.pathsep)
    return list(filter(None, (find_ngspice(), *map(str, unpacked), *listed)))


def install_command(packages: list[Package]) -> list[str] | None:
    """To be run as root. None where there is no package manager that we know."""
    for manager, command in _INSTALLERS.items():
        if shutil.which(command[0]):
            return [*command, *dict.fromkeys(getattr(package, manager) for package in packages)]
    return None


def install_advice(packages: list[Package]) -> str:
    """One line that a person can paste or follow."""
    if sys.platform == "win32":
        return "choco install ngspice"
    if sys.platform == "darwin":
        return "brew install ngspice"
    command = install_command(packages)
    if command is None:
        return "install your system's equivalents of " + " ".join(package.apt for package in packages)
    sudo = "" if os.geteuid() == 0 else "sudo "
    return f"{sudo}apt-get update && " * (command[0] == "apt-get") + sudo + " ".join(command)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
