"""Writes what a release stores and promises, for test_released.py to hold every later release to.

    cd CHECKOUT_OF_THE_RELEASE && python PATH/TO/freeze.py FOLDER

FOLDER then becomes tests/released/COMMIT. Outputs name their inputs, so choose a path that says nothing of the machine.
This script uses the internals of commit 0ad41d7, and runs only there. All its input is simulated.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import os
import sys
from datetime import datetime
from pathlib import Path

sys.path.insert(0, os.getcwd())
import vegaview
from vegaview.cli.main import COMMANDS, main

PLACES = [(26.0, -11.0), (28.5, -15.0), (31.0, -17.5)]
TRAINING = ["--soil-ndvi-max", "0.6", "--soil-swir-ratio", "0.6", "--vegetation-ndvi-min", "0.6"]


def run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0, words
    return printed.getvalue()


def write_inputs():
    from vegaview.jobs.demo import demo_grid
    from vegaview.jobs.simulate import Earth, write_brdf

    from vegaview.grid.window import Window

    earth = Earth(grid := demo_grid(32))
    for month in (1, 5, 9):
        day = datetime(2021, month, 15)
        write_brdf(Path("brdf"), earth.channels(day), grid, Window(68, 84, 14, 14), "SAfr", day, "10-day")
    Path("spectra.csv").write_text("site,red,nir,swir\nsimulated,0.05,0.32,0.20\nsnow,0.6,0.6,0.1\n")
    rows = [f"simulated {at},{lat},{lon},2021-{month:02}-15,{at + month / 10}" for at, (lon, lat) in enumerate(PLACES)
            for month in (1, 5, 9)]  # fmt: skip
    Path("ground.csv").write_text("\n".join(["site,lat,lon,date,measured", *rows]) + "\n")


def write_outputs():
    from vegaview.jobs import settings
    from vegaview.retrieval import endmembers

    run("train", "brdf", "-o", "endmembers.toml", "--soil-components", 2, "--vegetation-components", 1, *TRAINING)
    parameters = vegaview.Parameters(a0=1.1, clumping_herbaceous=0.7, nodes=7)
    settings.Settings(parameters, "3.0", endmembers.load(Path("endmembers.toml"))).save(Path("parameters.toml"))
    run("composite", "brdf", "-o", "composites.nc")
    run("retrieve", "brdf", "-o", "hdf5", "--params", "parameters.toml")
    one_day = ["--start", "2021-05-15", "--end", "2021-05-15"]
    run("retrieve", "brdf", "-o", "netcdf", "--format", "netcdf", "--algorithm", "3.0", "--set", "b=0.9", *one_day)
    run("retrieve", "brdf", "-o", "geotiff", "--format", "geotiff", "--bbox", 25, -19, 32, -10, *one_day)
    run("retrieve", "spectra.csv", "-o", "spectra-out.csv", "--params", "parameters.toml")
    run("export", "hdf5", "--product", "LAI", "-o", "export.nc")
    run("quality", "hdf5", "--product", "LAI", "-o", "quality")
    run("validate", "hdf5", "--reference", "ground.csv", "--column", "lai=measured", "--ground-days", 3, "-o", "report")
    for picture in [*Path("quality").glob("*.png"), Path("report/report.html")]:
        picture.unlink()


def write_workspace():
    from vegaview.archive.catalogue import scan
    from vegaview.io.sites import Site
    from vegaview.jobs import settings, workspace

    from vegaview.grid.projections import LatLon
    from vegaview.grid.regions import Region
    from vegaview.io.tables import TableOptions
    from vegaview.render.compose import Scale
    from vegaview.render.style import Style
    from vegaview.render.view import Camera

    paths = tuple(Path(name).absolute() for name in ("brdf", "hdf5", "netcdf", "ground.csv"))
    options = {paths[3]: TableOptions((("lai", "measured"),))}
    catalogue = scan(paths, None, options)
    first, second = (catalogue.choose("LAI", [word]) for word in ("“hdf5”", "“netcdf”"))
    box = Region.box(25, -19, 32, -10)
    saved = workspace.Workspace(
        paths, options, first.id, datetime(2021, 5, 15),
        Style(overlays=(("snow", "#7f6bc4"),), expression="land and error < 5", uncertainty="fade", borders=False),
        {"LAI:value": Scale("viridis", (0.5, 4.0))}, "latlon", Camera(LatLon(), 29.0, -15.0, 0.03), True, "difference",
        workspace.Other(second.id, datetime(2021, 5, 15)), Site("picked", *PLACES[1]), (Site("pin", *PLACES[0]),),
        (Site("placed", *PLACES[2], "HER"), Site("unplaced")), 3, (catalogue.tables[0].id, second.id),
        (Region("triangle", ((((26, -12), (31, -12), (28, -18)),),)), box), box, settings.load(Path("parameters.toml")),
    )  # fmt: skip
    workspace.save(saved, Path("work.vegaview").absolute())


def numbers():
    """What `probe` reads from each raster at each place."""
    return {
        name: [json.loads(run("probe", name, "--lon", lon, "--lat", lat, "--json")) for lon, lat in PLACES]
        for name in ("hdf5", "netcdf", "geotiff", "composites.nc", "export.nc", "quality/LAI-mean-error.nc")
    }


def interface():
    from vegaview.render.profiles import HEADER

    flags = {}
    for name in ("window", *COMMANDS):
        importlib.import_module(f"vegaview.cli.{name}").add_arguments(parser := argparse.ArgumentParser())
        flags[name] = {
            flag: {"nargs": action.nargs, "choices": [str(each) for each in action.choices or ()]}
            for action in parser._actions
            for flag in action.option_strings
        }
    functions = ("open_series", "retrieve", "retrieve_arrays", "validate", "Parameters", "Run")
    signatures = {
        name: [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(getattr(vegaview, name)).parameters.values()
        ]
        for name in functions
    }
    return {
        "all": vegaview.__all__,
        "flags": flags,
        "signatures": signatures,
        "run_fields": [each.name for each in dataclasses.fields(vegaview.Run)],
        "array_keys": list(vegaview.retrieve_arrays([0.05, 0.32, 0.2])),
        "dataset_variables": sorted(vegaview.open_series("hdf5", "LAI").variables),
        "probe_columns": run("probe", "hdf5", "--col", 1, "--line", 1).splitlines()[0].split(","),
        "profile_columns": HEADER,
    }


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    os.chdir(sys.argv[1])
    write_inputs()
    write_outputs()
    write_workspace()
    Path("numbers.json").write_text(json.dumps(numbers(), ensure_ascii=False) + "\n")
    Path("interface.json").write_text(json.dumps(interface()) + "\n")
