"""View, reprocess and validate the LSA SAF vegetation products. Without a command, the window opens."""

import gc
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from vegaview.base.version import __version__
from vegaview.cli.display import check_display, explain_import_error
from vegaview.cli.main import COMMANDS


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.epilog = "commands (each has its own --help):\n" + "\n".join(
        f"  {name:<11}{what}" for name, what in COMMANDS.items()
    )
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="files, folders or a workspace")
    parser.add_argument("--demo", action="store_true", help="open a simulated year")
    parser.add_argument(
        "--screenshot", type=Path, metavar="FILE", help="save the window once the map is drawn, then exit"
    )
    parser.add_argument("--size", nargs=2, type=int, metavar=("W", "H"), help="the window's size")
    parser.add_argument("--theme", choices=("light", "dark", "system"), help="the window's look, for this start")
    parser.add_argument("--version", action="version", version=f"vegaview {__version__}")


def run(arguments: Namespace) -> int:
    """Does the command."""
    if sys.platform == "linux":
        check_display(headless_will_do=arguments.screenshot is not None)
    gc.disable()  # importing makes no garbage, and the window runs the collector itself
    try:
        from vegaview.gui.shell.app import run_window
    except ImportError as error:
        raise explain_import_error(error) from error
    return run_window(arguments.paths, arguments.demo, arguments.screenshot, arguments.size, arguments.theme)
