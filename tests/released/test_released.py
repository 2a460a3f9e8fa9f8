"""The two promises: what a release stored opens with the same numbers, and what it offered is still there."""

import argparse
import importlib
import inspect
import json
import os
import re
import shutil
from pathlib import Path

import h5py
import pytest
from builders import probe_at, read_csv, same_products

import vegaview

RELEASE = Path(__file__).parent / "0ad41d7"
NUMBERS = json.loads((RELEASE / "numbers.json").read_text("utf-8"))
INTERFACE = json.loads((RELEASE / "interface.json").read_text("utf-8"))
PLACES = [(26.0, -11.0), (28.5, -15.0), (31.0, -17.5)]


def holds(new, old):
    """Whether `new` has all that `old` has, with the same values. It may have more keys."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and holds(new[key], each) for key, each in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)


def assert_same_numbers(cli, path, name):
    for place, rows in zip(PLACES, NUMBERS[name], strict=True):
        found = probe_at(cli, path, place)
        folder = f"“{(path if path.is_dir() else path.parent).name}”"  # our outputs are labelled with their folder
        rows = [row | {"series": re.sub("“.*”", folder, row["series"])} for row in rows]
        assert holds(found, rows), (found, rows)


@pytest.mark.parametrize("name", NUMBERS)
def test_each_raster_opens_with_the_same_numbers(cli, name):
    assert_same_numbers(cli, RELEASE / name, name)


@pytest.mark.parametrize("name", ["hdf5", "netcdf", "geotiff"])
def test_each_raster_repeats_its_run(cli, name, tmp_path):
    cli("retrieve", "--repeat", min((RELEASE / name).iterdir()), RELEASE / "brdf", "-o", tmp_path / name)
    assert sorted(os.listdir(tmp_path / name)) == sorted(os.listdir(RELEASE / name))
    assert_same_numbers(cli, tmp_path / name, name)


def test_the_parameter_file_and_the_composites_give_the_same_products(cli, tmp_path):
    cli("retrieve", RELEASE / "brdf", "--params", RELEASE / "parameters.toml", "-o", tmp_path / "hdf5")
    assert same_products(tmp_path / "hdf5", RELEASE / "hdf5")
    day = ["--start", "2021-05-15", "--end", "2021-05-15", "--set", "b=0.9", "--format", "netcdf"]
    cli("retrieve", RELEASE / "brdf", "--composites", RELEASE / "composites.nc", *day, "-o", tmp_path / "netcdf")
    assert_same_numbers(cli, tmp_path / "netcdf", "netcdf")


def test_the_endmember_file_gives_the_same_table(cli, tmp_path):
    method = ["--endmembers", RELEASE / "endmembers.toml", "--algorithm", "3.0", "--set", "a0=1.1", "--set", "nodes=7"]
    cli("retrieve", RELEASE / "spectra.csv", *method, "-o", tmp_path / "a.csv")
    found, released = read_csv(tmp_path / "a.csv"), read_csv(RELEASE / "spectra-out.csv")
    assert holds(found, released) and list(found[0])[: len(released[0])] == list(released[0])


def test_finished_work_is_not_done_again_after_an_upgrade(cli, tmp_path, monkeypatch):
    shutil.copytree(RELEASE, work := tmp_path / "work")
    for output in (work / "hdf5").iterdir():
        with h5py.File(output) as file:
            provenance = json.loads(file.attrs["VEGAVIEW_PROVENANCE"])
        for each in provenance["files"]:  # git does not keep the times of files
            os.utime(work / "brdf" / each["name"], ns=(each["changed_ns"],) * 2)
    ran = cli("retrieve", work / "brdf", "--params", work / "parameters.toml", "-o", work / "hdf5")
    assert "wrote 0 files" in ran.out and "9 were already complete" in ran.out


def test_the_validation_settings_give_the_same_metrics_and_pairs(cli, tmp_path):
    settings = (RELEASE / "report/settings.toml").read_text("utf-8").replace("/example", RELEASE.as_posix())
    (tmp_path / "settings.toml").write_text(settings, "utf-8")
    cli("validate", "--settings", tmp_path / "settings.toml", "-o", tmp_path / "report")
    found, released = (json.loads((each / "report/metrics.json").read_text("utf-8")) for each in (tmp_path, RELEASE))
    del released["vegaview"]
    assert holds(found, released), found
    assert holds(read_csv(tmp_path / "report/pairs.csv"), read_csv(RELEASE / "report/pairs.csv"))


def test_the_quality_control_gives_the_same_files(cli, tmp_path):
    cli("quality", RELEASE / "hdf5", "--product", "LAI", "-o", tmp_path)
    assert holds(read_csv(tmp_path / "LAI-monthly-shares.csv"), read_csv(RELEASE / "quality/LAI-monthly-shares.csv"))
    assert_same_numbers(cli, tmp_path / "LAI-mean-error.nc", "quality/LAI-mean-error.nc")


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_is_still_taken(command):
    from vegaview.cli.main import COMMANDS

    module = importlib.import_module(f"vegaview.cli.{command if command in COMMANDS else 'launch'}")
    module.add_arguments(parser := argparse.ArgumentParser())
    actions = {flag: action for action in parser._actions for flag in action.option_strings}
    for flag, released in INTERFACE["flags"][command].items():
        assert actions[flag].nargs == released["nargs"], flag
        choices = actions[flag].choices
        assert choices is None or (released["choices"] and set(released["choices"]) <= set(map(str, choices))), flag


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_every_public_call_still_works(name):
    released, present = INTERFACE["signatures"][name], inspect.signature(getattr(vegaview, name)).parameters
    for position, (argument, kind, default) in enumerate(released):
        own = present[argument]
        assert (own.kind.name, None if own.default is own.empty else repr(own.default)) == (kind, default), argument
        assert kind == "KEYWORD_ONLY" or list(present).index(argument) == position, argument
    added = set(present) - {argument for argument, *_ in released}
    assert [argument for argument in added if present[argument].default is inspect.Parameter.empty] == []


def test_every_name_column_and_key_is_still_there(cli):
    from vegaview.render.profile_charts import HEADER

    assert set(INTERFACE["all"]) <= set(vegaview.__all__)
    assert set(INTERFACE["array_keys"]) <= set(vegaview.retrieve_arrays([0.05, 0.32, 0.2]))
    assert set(INTERFACE["dataset_variables"]) <= set(vegaview.open_series(RELEASE / "hdf5", "LAI").variables)
    probed = cli("probe", RELEASE / "hdf5", "--col", 1, "--line", 1).out.splitlines()[0].split(",")
    for columns, released in ((probed, INTERFACE["probe_columns"]), (list(HEADER), INTERFACE["profile_columns"])):
        assert columns[: len(released)] == released
