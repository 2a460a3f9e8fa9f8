"""The algorithms that --algorithm can name, with their inputs, outputs and parameters.

A plug-in that cannot be loaded is reported on stderr. Only if it is the one asked for is that an error.
"""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from vegaview.algorithms import declarations
from vegaview.algorithms.registry import algorithm_named, installed
from vegaview.algorithms.specs import specs_of
from vegaview.base.errors import VegaviewError
from vegaview.cli import method
from vegaview.cli.common import tell


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("names", nargs="*", type=method.algorithm, metavar="NAME", help="by default, all")
    parser.add_argument("--json", action="store_true", help="a JSON list instead of text")


def _described(name: str) -> dict[str, Any]:
    kind = algorithm_named(name)
    return {
        "name": name,
        "title": kind.title,
        "summary": declarations.summary_of(kind),
        "inputs": declarations.inputs_of(kind),
        "outputs": declarations.outputs_of(kind),
        "lai_kind": kind.lai_kind if "LAI" in kind.variables else None,
        "extras": {each.name: each.title + ("" if each.units == "1" else f" ({each.units})") for each in kind.extras},
        "flags": {f"{1 << bit} {key}": meaning for bit, (key, meaning) in enumerate(kind.own_flags)},
        "codes": {str(code): meaning for code, meaning in kind.codes},
        "parameters": {
            key: {"default": spec.default, "allowed": spec.allowed, "meaning": f"{spec.group}: {spec.label}"}
            for key, spec in specs_of(kind.parameter_set).items()
        },
    }


def _lines(about: dict[str, Any], same_parameters: str | None) -> list[str]:
    lines = [f"{about['name']}: {about['title']}", *([f"  {about['summary']}"] if about["summary"] else [])]
    lines += [f"  reads   {about['inputs']}", f"  gives   {about['outputs']}"]
    for title, key in (("also", "extras"), ("flag", "flags"), ("code", "codes")):
        lines += [f"  {title:<7} {name}: {meaning}" for name, meaning in about[key].items()]
    if same_parameters:
        return [*lines, f"  parameters: those of {same_parameters}"]
    lines.append("  parameters, for --set KEY=VALUE:")
    for key, spec in about["parameters"].items():
        setting = f"{key} = {'not set' if spec['default'] is None else spec['default']}"
        lines.append(f"    {setting:<31} {spec['meaning']} ({spec['allowed']})")
    return lines


def run(arguments: Namespace) -> int:
    """Does the command."""
    found = []
    for name in arguments.names or installed():
        try:
            found.append(_described(name))
        except VegaviewError as error:
            if arguments.names:
                raise
            tell([str(error)])
    if arguments.json:
        print(json.dumps(found, indent=1))
        return 0
    for at, about in enumerate(found):
        same = next((each["name"] for each in found[:at] if each["parameters"] == about["parameters"]), None)
        print(*_lines(about, same), "", sep="\n")
    return 0
