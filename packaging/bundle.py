"""Builds dist/vegaview, a folder that runs without Python, for the system that this runs on.

python packaging/run.py bundle
"""

import shutil
import sys
from pathlib import Path

import PyInstaller.__main__
from PySide6.QtGui import QGuiApplication

from vegaview.gui.widgets import icons

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent


def main() -> None:
    (ROOT / "build").mkdir(exist_ok=True)
    _application = QGuiApplication(["vegaview", "-platform", "offscreen"])
    icons.pixmap("vegaview", 512).save(str(ROOT / "build/vegaview.png"))  # PyInstaller makes the .ico or .icns of it
    places = ["--distpath", str(ROOT / "dist"), "--workpath", str(ROOT / "build")]
    PyInstaller.__main__.run([str(HERE / "vegaview.spec"), "--noconfirm", "--log-level", "WARN", *places])
    extras = [ROOT / "LICENSE", ROOT / "resources/CREDITS.md"]
    if sys.platform == "linux":
        extras += [HERE / "vegaview.desktop", HERE / "install-menu-entry.sh", ROOT / "icons/vegaview.svg"]
    for path in extras:
        shutil.copy(path, ROOT / "dist/vegaview")
    print(f"Built {ROOT / 'dist/vegaview'}")


if __name__ == "__main__":
    main()
