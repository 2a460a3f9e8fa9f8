"""What a validation is asked to do, and the TOML file that repeats it."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.text import check_format, check_keys, read_toml
from vegaview.base.times import parse_day
from vegaview.io.tables.table import TableOptions
from vegaview.product.requirements import Level
from vegaview.series.refs import SeriesRef
from vegaview.series.stated import Stated
from vegaview.validation.protocol_options import Options

FORMAT, VERSION = "vegaview-validation", 2
"""Version 2 adds an input's `recipe`, `stated`, `scale`, `offset` and `fill`. Without them, a file is version 1."""


@dataclass(frozen=True)
class Input:
    """Files, and which of the series in them is meant where there are several."""

    paths: tuple[Path, ...]
    series: tuple[str, ...] = ()
    table: TableOptions = field(default_factory=TableOptions)
    stated: Stated = field(default_factory=Stated)
    recipe: SeriesRef | None = None
    """A derived series that is made from the files, such as a preview."""


@dataclass(frozen=True)
class Validation:
    """What a validation is asked to do."""

    candidate: Input
    references: tuple[Input, ...] = ()
    sites: Input | None = None
    options: Options = field(default_factory=Options)
    start: date | None = None
    end: date | None = None
    classes: Path | None = None
    burnt: Path | None = None

    def to_toml(self) -> str:
        """The content of the settings file that repeats it."""

        def entry(each: Input) -> dict[str, Any]:
            table = asdict(each.table) | {"columns": dict(each.table.columns)}
            given = {"series": each.series, "recipe": each.recipe and _recipe_text(each.recipe), **table}
            return _set({"paths": list(map(os.path.abspath, each.paths)), **given, "stated": _set(asdict(each.stated))})

        options = asdict(self.options)
        optional = {
            "start": self.start, "end": self.end, "classes": self.classes and os.path.abspath(self.classes),
            "burnt": self.burnt and os.path.abspath(self.burnt), "candidate": entry(self.candidate),
            "references": list(map(entry, self.references)), "sites": self.sites and entry(self.sites),
            "levels": options.pop("own_levels"), "options": options,
        }  # fmt: skip
        inputs = [entry(each) for each in (self.candidate, *self.references, self.sites) if each]
        newer = any(key in each for each in inputs for key in ("recipe", "stated", "scale", "offset", "fill"))
        return tomli_w.dumps(
            {"format": FORMAT, "version": VERSION if newer else 1}
            | {key: value for key, value in optional.items() if value}
        )


def _set(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value not in (None, "", (), {})}


def _recipe_text(ref: SeriesRef) -> str:
    from vegaview.processing.derived.recipes import recipe_of

    return json.dumps(recipe_of(ref))


def _recipe_from(text: str) -> SeriesRef:
    from vegaview.processing.derived.recipes import from_recipe

    return from_recipe(json.loads(text))


def load(path: Path) -> Validation:
    """Reads a settings file, whose paths count from its folder. One without a candidate only carries options."""
    document = read_toml(path)

    def entry(saved: Any, where: str) -> Input:
        check_keys(saved, ("paths", "series", "recipe", "stated", *(each.name for each in fields(TableOptions))), where)
        table: dict[str, Any] = {
            key: tuple(value.items()) if key == "columns" else str(value)
            for key, value in saved.items()
            if key not in ("paths", "series", "recipe", "stated")
        }
        paths = tuple(path.parent / each for each in saved["paths"])
        check_keys(said := saved.get("stated", {}), (each.name for each in fields(Stated)), f"{where}.stated")
        stated = Stated(**said | {"day": parse_day(said.get("day"))})
        recipe = _recipe_from(saved["recipe"]) if "recipe" in saved else None
        return Input(paths, tuple(saved.get("series", ())), TableOptions(**table), stated, recipe)

    try:
        check_format(document, FORMAT, VERSION)
        check_keys(document, ("format", "version", "levels", *(each.name for each in fields(Validation))))
        check_keys(
            options := document.get("options", {}),
            (each.name for each in fields(Options) if each.name != "own_levels"),
            "options",
        )
        for level in document.get("levels", ()):
            check_keys(level, ("name", "absolute", "relative"), "levels")
        levels = tuple(
            Level(str(e["name"]), float(e.get("absolute", 0)), float(e.get("relative", 0)))
            for e in document.get("levels", ())
        )
        return Validation(
            entry(document.get("candidate", {"paths": []}), "candidate"),
            tuple(entry(each, "references") for each in document.get("references", ())),
            entry(document["sites"], "sites") if "sites" in document else None,
            Options(**options, own_levels=levels),
            parse_day(document.get("start")),
            parse_day(document.get("end")),
            *(path.parent / document[key] if key in document else None for key in ("classes", "burnt")),
        )
    except VegaviewError as error:
        raise FileError(path, str(error)) from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise FileError(path, f"has a missing or malformed entry ({error})") from error
