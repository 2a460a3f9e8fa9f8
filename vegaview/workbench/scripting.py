"""The Python behind the console: it runs what the user types, with the live workbench at hand."""

import ast
import code
import contextlib
import io
import pydoc
import re
import rlcompleter
import sys
import traceback
from typing import Any

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.workbench import edits
from vegaview.workbench.arrays import Arrays
from vegaview.workbench.workbench import Workbench

GREETING = """\
lai = read()                   # the active layer on the date shown
add_layer(lai > 3, "dense")    # an array becomes a layer, which the workspace keeps
Also here: bench, edits, dates(), lonlat(), np, vegaview. Try help(read).
"""
_FILE = "<console>"


class Interpreter:
    """Runs what the user types, on the workbench's own thread, and collects what it prints."""

    def __init__(self, bench: Workbench) -> None:
        arrays = Arrays(bench)
        self.names: dict[str, Any] = {"__name__": "__console__", "bench": bench, "edits": edits, "np": np}
        self.names |= {each.__name__: each for each in (arrays.read, arrays.add_layer, arrays.lonlat, arrays.dates)}
        self.names |= {"vegaview": sys.modules["vegaview"], "help": _help}

    def is_unfinished(self, source: str) -> bool:
        """Whether more lines must follow. A block ends with an empty line."""
        last_line = source.rpartition("\n")[2]
        if "\n" in source and last_line.strip() and last_line[0].isspace():
            return True
        try:
            return code.compile_command(source, symbol="exec") is None
        except (SyntaxError, ValueError, OverflowError):
            return False

    def run(self, source: str) -> str:
        """Runs some statements. Returns what they print, with the value of a last expression, or else the error."""
        printed, keyboard = io.StringIO(), sys.stdin
        sys.stdin = io.StringIO()  # so that input() cannot wait for a terminal
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            try:
                self._execute(source)
            except VegaviewError as error:
                print(f"VegaviewError: {error}")
            except SystemExit:
                print("The console stays open; File > Quit closes the window.")
            except BaseException as error:
                print(_trace(error), end="")
            finally:
                sys.stdin = keyboard
        return printed.getvalue()

    def _execute(self, source: str) -> None:
        statements = ast.parse(source, _FILE).body
        last = statements.pop() if statements else None
        exec(compile(ast.Module(statements, []), _FILE, "exec"), self.names)
        if isinstance(last, ast.Expr):
            if (value := eval(compile(ast.Expression(last.value), _FILE, "eval"), self.names)) is not None:
                self.names["_"] = value
                print(repr(value))
        elif last:
            exec(compile(ast.Module([last], []), _FILE, "exec"), self.names)

    def completions(self, before: str) -> tuple[str, list[str]]:
        """The name that is being typed at the end of some text, and the names that begin so."""
        begun = re.split(r"[^\w.]", before)[-1]
        completer = rlcompleter.Completer(self.names)
        found = completer.attr_matches(begun) if "." in begun else completer.global_matches(begun)
        return begun, sorted(found) if begun else []


def _trace(error: BaseException) -> str:
    """The traceback, from the user's own code on."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_code.co_filename != _FILE:
        trace = trace.tb_next
    return "".join(traceback.format_exception(type(error), error, trace))


def _help(thing: object = None) -> None:
    """Prints the documentation of anything."""
    print(GREETING if thing is None else pydoc.plaintext.document(thing), end="")  # type: ignore[attr-defined]
