"""The rules of style that no linter holds."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import vegaview

ROOT = Path(vegaview.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.rglob("*.py")
}


def everywhere(fault):
    return [f"{name}:{node.lineno}" for name, tree in MODULES.items() for node in ast.walk(tree) if fault(node)]


def test_each_module_has_a_name_of_its_own():
    names = Counter(path.name for path in ROOT.rglob("[!_]*.py"))
    assert [name for name, count in names.items() if count > 1] == []


def test_modules_and_public_classes_and_functions_say_what_they_are():
    def public(tree):
        return [n for n in tree.body if isinstance(n, ast.ClassDef | ast.FunctionDef) and not n.name.startswith("_")]

    silent = [
        f"{name}.{getattr(node, 'name', '')}"
        for name, tree in MODULES.items()
        for node in (tree, *public(tree))
        if not (ast.get_docstring(node) or "").partition("\n\n")[0].rstrip('"”').endswith((".", ":", "?"))
    ]
    assert silent == []


def test_no_text_or_list_is_multiplied_by_a_condition():
    def is_text(node):
        return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))

    def is_condition(node):
        negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        return negation or isinstance(node, ast.Compare | ast.BoolOp) or ast.unparse(node).startswith("bool(")

    def fault(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            return False
        return is_text(node.left) or (isinstance(node.left, ast.List | ast.Tuple) and is_condition(node.right))

    assert everywhere(fault) == []


def test_no_decision_is_taken_on_the_wording_of_a_message():
    def is_message(node):
        return ast.unparse(node) in ("str(error)", "error.cause", "str(problem)", "problem.cause")

    def fault(node):
        if isinstance(node, ast.Compare):
            return isinstance(node.left, ast.Constant) and any(map(is_message, node.comparators))
        return isinstance(node, ast.Attribute) and node.attr in ("startswith", "endswith") and is_message(node.value)

    assert everywhere(fault) == []


def test_no_import_goes_in_a_circle():
    def imported(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{each.name}" for each in node.names):
                    yield name if name in MODULES else node.module

    assert list(graphlib.TopologicalSorter({name: set(imported(t)) for name, t in MODULES.items()}).static_order())
