"""Checks an installed vegaview away from the checkout: the demo in the window, retrievals, derive and a validation.

python packaging/run.py wheel                    builds the wheel and checks it
python packaging/check_install.py PROGRAM        checks this vegaview program, such as a bundle's
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_FROM_WHEEL = """
import socket, sys
def refuse(*_): raise SystemExit("vegaview tried to use the network")
socket.socket.connect = socket.getaddrinfo = refuse
import vegaview
assert vegaview.__file__.startswith(sys.argv.pop(1)), vegaview.__file__
from vegaview.cli.main import main
sys.exit(main())
"""


def check(program: list[str], home: Path, environment: dict[str, str]) -> None:
    own = {"VEGAVIEW_CACHE": str(home / "cache"), "VEGAVIEW_CONFIG": str(home / "config")}

    def run(*words: str) -> str:
        done = subprocess.run([*program, *words], cwd=home, env=environment | own, stdout=subprocess.PIPE, check=True)
        return done.stdout.decode()

    run("--demo", "--screenshot", "window.png")
    demo, box = run("cache", "--demo").strip(), ("--bbox", "10", "-10", "30", "10")
    run("retrieve", f"{demo}/brdf", "--series", "10-day", *box, "--set", "b=0.9", "--format", "netcdf", "-o", "ours")
    run("validate", "ours", "--reference", f"{demo}/demo", "--sample-size", "4", "-o", "report")
    error = json.loads((home / "report/metrics.json").read_text(encoding="utf-8"))["error"]
    if not ((home / "window.png").stat().st_size > 50_000 and abs(error["mar_slope"] - 0.945 / 0.9) < 0.01):
        sys.exit(f"The installed vegaview gives wrong results: {error}")
    run(
        "retrieve",
        f"{demo}/brdf",
        "--series",
        "10-day",
        *box,
        "--end",
        "2021-01-31",
        "--algorithm",
        "field",
        "-o",
        "new",
    )
    run("derive", "aggregate", f"{demo}/16-years", "--statistic", "max", "-o", "maxima.nc")
    maxima = run("probe", "maxima.nc", "--lat", "-2.6", "--lon", "34.6").splitlines()[1:]
    if len(maxima) != 16 or not list((home / "new").glob("*LAI*")):
        sys.exit("The installed vegaview leaves out results of the field algorithm or of derive")
    print(f"The demo, two retrievals, a yearly maximum and a validation work ({error['n']} pairs).")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name).resolve()
        if sys.argv[1:]:
            check([os.path.abspath(sys.argv[1])], home, {**os.environ, "PATH": ""})
            return
        pip = [sys.executable, "-m", "pip", "--quiet"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", home, ROOT], check=True)
        subprocess.run([*pip, "install", "--no-deps", "--target", home / "site", *home.glob("*.whl")], check=True)
        site = str(home / "site")
        check([sys.executable, "-c", _FROM_WHEEL, site], home, {**os.environ, "PYTHONPATH": site})


if __name__ == "__main__":
    main()
