"""Run vegaview from a checkout, in an environment of its own. Needs only Python 3.11 or later.

python packaging/run.py              the window, on the demo
python packaging/run.py ARGS...      vegaview ARGS...
python packaging/run.py test [...]   the tests; no display needed
python packaging/run.py check        ruff, mypy and the import rules
python packaging/run.py wheel        builds the wheel, and tries it away from the checkout
python packaging/run.py bundle       builds a desktop bundle in dist/
python packaging/run.py python [...] the environment's own Python
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venv"
SCRIPTS = HOME / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))


def prepare(extra: str) -> None:
    """Make the environment, unless it already holds this pyproject.toml's dependencies."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [HOME / f"installed-{name}" for name in ([extra] if extra else ["app", "dev", "bundle"])]
    if any(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        return
    print(f"Installing vegaview and its libraries into {HOME} (once; a minute or two)...", flush=True)
    if not Path(PYTHON).exists() or subprocess.call([PYTHON, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        try:
            venv.create(HOME, with_pip=True, clear=True)
        except (OSError, subprocess.CalledProcessError, SystemExit):
            sys.exit("Python could not make an environment. On Debian or Ubuntu: sudo apt install python3-venv")
    target = f".[{extra}]" if extra else "."
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT):
        sys.exit("pip could not install vegaview's libraries; its message is above.")
    stamps[0].write_text(digest)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python would be given
        sys.exit("vegaview needs Python 3.11 or later.")
    command, rest = arguments[:1], arguments[1:]
    if command == ["test"]:
        prepare("dev")
        return subprocess.call([PYTHON, "-m", "pytest", *(rest or ["-q", "-n", "4", "--dist", "worksteal"])], cwd=ROOT)
    if command == ["check"]:
        prepare("dev")
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])
        return max(abs(subprocess.call([str(SCRIPTS / tool), *more], cwd=ROOT)) for tool, *more in checks)
    if command == ["wheel"]:
        prepare("")
        return subprocess.call([PYTHON, ROOT / "packaging/check_install.py"])
    if command == ["bundle"]:
        prepare("bundle")
        return subprocess.call([PYTHON, ROOT / "packaging/bundle.py"])
    if command == ["python"]:
        prepare("dev")
        return subprocess.call([PYTHON, *rest])
    prepare("")
    return subprocess.call([PYTHON, "-m", "vegaview", *(arguments or ["--demo"])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
