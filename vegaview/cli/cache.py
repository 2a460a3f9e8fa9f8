"""The cache holds repacked copies of bz2 files, the compiled kernels and the demo. All of it can be made again."""

from argparse import ArgumentParser, Namespace

from vegaview.base.folders import cache_folder
from vegaview.cli.common import progress_bar
from vegaview.io import cache
from vegaview.jobs.demo import make_demo


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="remove the repacked copies")
    parser.add_argument("--demo", action="store_true", help="make the demo if need be, and print its folder")


def run(arguments: Namespace) -> None:
    if arguments.demo:
        with progress_bar() as progress:
            folder = make_demo(progress)
        print(folder)
        return
    if arguments.clear:
        cache.trim()
    print(
        f"{cache_folder()}: {cache.size() / 2**20:,.0f} MiB of repacked files, of at most {cache.bound() / 2**20:,.0f}"
    )
