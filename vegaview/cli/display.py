"""Qt aborts the process where a library or the display is missing, so both are checked first."""

import ctypes
import os
import re

from vegaview.base.errors import VegaviewError

_X11 = (
    "libxcb-cursor.so.0", "libxkbcommon-x11.so.0", "libxcb-icccm.so.4", "libxcb-keysyms.so.1", "libxcb-shape.so.0",
    "libxcb-image.so.0", "libxcb-render-util.so.0", "libxcb-xkb.so.1",
)  # fmt: skip
_CORE = ("libEGL.so.1", "libGL.so.1", "libxkbcommon.so.0", "libdbus-1.so.3", "libfontconfig.so.1", "libglib-2.0.so.0")


def _package(library: str) -> str:
    """Debian's name for it."""
    name, _, version = library.lower().replace("libglib-", "libglib").partition(".so.")
    return f"{name}-{version}" if name[-1].isdigit() else f"{name}{version}"


def _absent(libraries: tuple[str, ...]) -> list[str]:
    missing = []
    for library in libraries:
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(library)
    return missing


def _needs(libraries: list[str]) -> VegaviewError:
    packages = " ".join(map(_package, libraries))
    return VegaviewError(
        f"Qt needs system libraries that are missing ({', '.join(libraries)}). On Debian or "
        f"Ubuntu: sudo apt install {packages}"
    )


def check_display(headless_will_do: bool) -> None:
    """Raises VegaviewError unless Qt can start. Without a display, it may be told to draw offscreen."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not platform and not os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY"):
        if not headless_will_do:
            raise VegaviewError(
                "there is no display for the window; the other commands need none (see vegaview --help)"
            )
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # it warns of every call that it ignores
    on_x11 = os.environ.get("QT_QPA_PLATFORM", "" if os.environ.get("WAYLAND_DISPLAY") else "xcb") == "xcb"
    if on_x11 and (missing := _absent(_X11)):
        raise _needs(_absent(_CORE) + missing)


def explain_import_error(error: ImportError) -> VegaviewError:
    """A failed import of Qt as the system libraries to install."""
    named = re.findall(r"lib[\w.+-]+?\.so\.\d+", str(error))
    missing = list(dict.fromkeys(named[:1] + _absent(_CORE + _X11))) if named else []
    return _needs(missing) if missing else VegaviewError(f"the window cannot start: {error}")
