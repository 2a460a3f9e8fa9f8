"""Fetches real data into a folder, which then opens like any other. Run it again to resume, or to add dates.

The clients were tested against local imitations of the services only. --check tests one of them in seconds.
"""

import getpass
import sys
from argparse import ArgumentParser, Namespace
from datetime import date
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.grid.coordinates import parse_angle
from vegaview.remote import downloading
from vegaview.remote.net.logins import Login, remember_login
from vegaview.remote.orders import FORMATS, USUAL_CLOUD, USUAL_KM, Order, check_address, sites_given
from vegaview.remote.providers import PROVIDERS, provider_named

_MOST_PROBLEMS = 10


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("source", metavar="SOURCE", help=", ".join(PROVIDERS))
    parser.add_argument("--product", metavar="NAME", help="the provider's name, such as MDLAI or MCD15A3H; see --list")
    options.add_period(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="the folder to fill")
    place = parser.add_argument_group("the place (without one, lsasaf gives whole files)")
    place.add_argument("--bbox", nargs=4, type=float, metavar=("W", "S", "E", "N"), help="a box in degrees")
    place.add_argument("--lat", metavar="Y", help="a site's degrees north")
    place.add_argument("--lon", metavar="X", help="a site's degrees east")
    place.add_argument("--sites", type=Path, metavar="F", help="a table or vector file of sites")
    place.add_argument("--km", type=float, default=USUAL_KM, help="how far to reach from a site (default %(default)g)")
    parser.add_argument("--format", type=str.lower, choices=FORMATS, help="of lsasaf's whole files (default hdf5)")
    parser.add_argument(
        "--max-cloud",
        type=float,
        default=USUAL_CLOUD,
        metavar="PERCENT",
        help="the cloudiest Sentinel-2 scene to take (default %(default)g)",
    )
    parser.add_argument("--bands", default="", metavar="A,B", help="other layers than the usual, such as B02,B03,B04")
    parser.add_argument("--url", metavar="ROOT", help="a mirror: what stands before /PRODUCTS, or a root such as …/v1")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="how long a server may stay silent")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--dry-run", action="store_true", help="list what would be fetched and its size; write nothing")
    mode.add_argument("--check", action="store_true", help="test the service, and print a report without passwords")
    mode.add_argument("--list", action="store_true", help="list the source's products")
    mode.add_argument("--login", action="store_true", help="ask for your login, and keep it in the system's keyring")
    parser.set_defaults(usage_error=parser.error)


def _angle(text: str | None, hemispheres: str) -> float | None:
    angle = None if text is None else parse_angle(text, hemispheres)
    if text is not None and angle is None:
        raise VegaviewError(f"'{text}' is not a {'latitude' if hemispheres == 'NS' else 'longitude'} in degrees")
    return angle


def _order(arguments: Namespace) -> Order:
    """For --check, which needs no product or dates, any will do."""
    sites, notes = sites_given(_angle(arguments.lat, "NS"), _angle(arguments.lon, "EW"), arguments.sites)
    tell(notes)
    start = arguments.start or arguments.end or date.today()
    return Order(
        arguments.source,
        arguments.product or provider_named(arguments.source).offers[0].name,
        start,
        arguments.end or start,
        bbox=arguments.bbox and tuple(arguments.bbox),
        sites=sites,
        km=arguments.km,
        format=arguments.format,
        max_cloud=arguments.max_cloud,
        bands=tuple(arguments.bands.replace(",", " ").split()),
        url=arguments.url,
        timeout=arguments.timeout,
    )


def _check(arguments: Namespace) -> int:
    from vegaview.remote.checking import Check

    any_date = not (arguments.start or arguments.end)
    check = Check(_order(arguments), lambda line: print(line, flush=True), any_date, not arguments.product)
    check.run()
    return complain(filter(None, [check.failure]))


def _log_in(arguments: Namespace) -> None:
    provider = provider_named(arguments.source)
    if provider.account is None:
        raise VegaviewError(f"{provider.name} needs no account")
    mirror = arguments.url or provider.mirror
    check_address(mirror or provider.root)
    if not sys.stdin.isatty():
        raise VegaviewError("--login asks for the password, and so needs a terminal")
    login = Login(input(f"User name at {provider.title}: ").strip(), getpass.getpass())
    remember_login(provider, mirror, login)
    print(f"The keyring now holds it. Test it with: vegaview download {provider.name} --check")


def run(arguments: Namespace) -> int:
    """Does the command."""
    provider = provider_named(arguments.source)
    if arguments.list:
        print("\n".join(f"{offer.name:20} {offer.title}" for offer in provider.offers))
        return 0
    if arguments.login:
        _log_in(arguments)
        return 0
    if arguments.check:
        return _check(arguments)
    needed = {
        "--product": arguments.product,
        "--start": arguments.start,
        "--end": arguments.end,
        "-o": arguments.output,
    }
    if missing := [name for name, given in needed.items() if given is None]:
        arguments.usage_error(f"the following arguments are required: {', '.join(missing)}")
    order, folder = _order(arguments), arguments.output
    with progress_bar() as progress:
        done = (downloading.plan if arguments.dry_run else downloading.download)(order, folder, progress)
    files, size = counted(len(done.files), "file"), downloading.size_label(done.size)
    kept = f"; {counted(len(done.kept), 'file')} already there" if done.kept else ""
    if arguments.dry_run:
        for path in done.files:
            print(path)
        print(f"Would fetch {files}, about {size}, into {folder}{kept}")
    elif done.files or done.kept or not done.problems:
        print(f"Fetched {files} ({size}) into {folder}{kept}")
        if done.files or done.kept:
            print(f"Credit: {done.credit}")
    tell(done.notes)
    more = len(done.problems) - _MOST_PROBLEMS
    return complain([*done.problems[:_MOST_PROBLEMS], *([f"and {more:,} more failed"] if more > 0 else [])])
