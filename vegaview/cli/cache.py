"""The cache holds repacked copies of bz2 files, the compiled kernels and the demo. All of it can be made again."""

from argparse import ArgumentParser, Namespace

from vegaview.base.folders import cache_folder
from vegaview.cli.common import progress_bar
from vegaview.demo.year import make_demo
from vegaview.io.cache import repacked


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("--clear", action="store_true", help="remove the repacked copies")
    parser.add_argument("--demo", action="store_true", help="make the demo if need be, and print its folder")


def run(arguments: Namespace) -> None:
    """Does the command."""
    if arguments.demo:
        with progress_bar() as progress:
            folder = make_demo(progress)
        print(folder)
        return
    if arguments.clear:
        repacked.trim()
    used, most = repacked.size() / 2**20, repacked.bound() / 2**20
    print(f"{cache_folder()}: {used:,.0f} MiB of repacked files, of at most {most:,.0f}")
