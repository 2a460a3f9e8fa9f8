"""The `vegaview` command. It loads only the subcommand that is asked for."""

import atexit
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

from vegaview.base import allocator, logs
from vegaview.base.errors import Cancelled, VegaviewError, os_cause

COMMANDS = {
    "download": "real data from LSA SAF, NASA and Copernicus",
    "info": "what the files hold",
    "probe": "one pixel through time, as CSV or JSON",
    "extract": "many sites or polygons through time, as a tidy table",
    "transect": "along a line, or by latitude, through time: a table or a diagram",
    "derive": "means, anomalies, trends and seasons through time, and formulas",
    "retrieve": "FVC, LAI and FAPAR from BRDF files, reflectance rasters or a table",
    "algorithms": "the algorithms, with their inputs and parameters",
    "compare": "all algorithms at a pixel or region; or one parameter varied",
    "composite": "version 3.0's devegetated and vegetated composites",
    "train": "soil and vegetation endmembers, or a model from your own field plots or priors",
    "export": "figures, GeoTIFF, NetCDF and animations",
    "quality": "mean error and monthly shares of the quality classes",
    "validate": "a validation report by the CEOS and ESA CCI protocol",
    "cache": "where the cache is and how large; clear it; make the demo",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command line. The exit status is 0, 1 for bad input, 2 for a wrong command line, 70 or 130."""
    from vegaview.cli.common import Parser

    words = list(sys.argv[1:] if argv is None else argv)
    if words[:2] == ["derive", "calc"]:
        name, words = "calc", words[2:]
    else:
        name = words.pop(0) if words and words[0] in COMMANDS else "launch"
    if argv is None:
        _prepare_process()
        if name == "derive":
            _hurry()
    try:
        command = importlib.import_module(f"vegaview.cli.{name}")
        parser = Parser(prog="vegaview" if name == "launch" else f"vegaview {name}", description=command.__doc__)
        command.add_arguments(parser)
        return int(command.run(parser.parse_intermixed_args(words)) or 0)
    except VegaviewError as error:
        return _fail(str(error))
    except (Cancelled, KeyboardInterrupt):
        return _fail("stopped; only whole files were kept", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename or 'a file'}: {os_cause(error)}")
    except MemoryError:
        return _fail("there is not enough memory for this task; try a smaller region or period")
    except Exception as error:
        return _fail(logs.unexpected(error), 70)


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the work is spread over our own threads
    logging.getLogger().addHandler(logging.NullHandler())  # libraries' warnings are not the user's errors
    allocator.reuse_large_blocks()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")


def _hurry() -> None:
    """For a command of a second or two, whose threads compute while others still load modules."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # the last collection would only delay the end
    sys.setswitchinterval(2e-4)


def _fail(message: str, status: int = 1) -> int:
    print(f"vegaview: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
