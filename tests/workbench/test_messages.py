"""Every message in the source, as the window would word it."""

import ast
import re
from pathlib import Path

import pytest

import vegaview
from vegaview.workbench.messages import ADVICE, OPTION, whole_sentence

ROOT = Path(vegaview.__file__).parent
NOT_SHOWN = ("cli", "command_line.py", "cluster.py", "messages.py")
VERB = re.compile(
    r"\b(is|are|was|were|be|has|have|had|do|does|did|can|cannot|could|may|must|will|would|needs?|holds?|takes?|gives?"
    r"|make|lies?|left|\w+ed|\w{2,}[^su]s (an?|the|no|only|its|none|\w+ly|X|with|in|on|from|to|at|more|several|nothing)"
    r"|choose|open|name|say|give|draw|type|click|pick|use|tick|set|add|write|state|train|run|fits|ran|opens|share|come|ends)\b",
    re.IGNORECASE,
)


def text_of(node):
    """A string, with X for whatever is put into it."""
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


@pytest.fixture(scope="module")
def sources():
    paths = [path for path in ROOT.rglob("*.py") if not set(path.relative_to(ROOT).parts) & set(NOT_SHOWN)]
    return {path.relative_to(ROOT): list(ast.walk(ast.parse(path.read_text("utf-8")))) for path in paths}


def texts(nodes):
    parts = {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    passed = parts | docstrings
    return [text for node in nodes if id(node) not in passed and (text := text_of(node))]


def test_no_option_reaches_the_window_and_each_has_advice_in_its_place(sources):
    found = [(path, text) for path, nodes in sources.items() for text in texts(nodes) if OPTION.search(text)]
    assert len(found) > 40 and [each for each in found if each[0].parts[0] in ("gui", "workbench")] == []
    for _, text in found:
        assert not OPTION.search(whole_sentence(text)) and not OPTION.search(whole_sentence(f"it failed; {text}"))
    advising = [text for _, text in found if not re.match(r"--[\w-]+ must", text)]
    assert [text for text in advising if not any(re.search(pattern, text) for pattern in ADVICE)] == []


def test_every_error_and_notice_has_a_verb(sources):
    said = {"VegaviewError": 0, "Unreadable": 0, "FileError": 1, "NeedsAnswer": 1, "warned.emit": 0, "told.emit": 0}
    found = [
        text_of(node.args[at])
        for nodes in sources.values()
        for node in nodes
        if isinstance(node, ast.Call)
        for name, at in said.items()
        if len(node.args) > at and ast.unparse(node.func).endswith(name)
    ]
    own_words = [
        text
        for text in found
        if text and not re.fullmatch(r"(\S+ ){1,2}(X ?)+", text) and not re.search(r"(^|[:;] )X([:;.]| \(|$)", text)
    ]
    without = [text for text in own_words if not VERB.search(whole_sentence(f"a: {text}"))]
    assert len(own_words) > 300 and not without, "\n".join(without)


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        (
            "a.csv: has no column of LAI; name one with --column lai=HEADING",
            "a.csv has no column of LAI; File > Open a table lets you choose its sheet and its columns.",
        ),
        (
            "b.tif: is Level 1, so get Level 2 (or give --scale to use it all the same)",
            "b.tif is Level 1, so get Level 2; set Scale and its offset in the Reprocess panel.",
        ),
        (
            "several fit: choose with --product or --series WORD among A; B",
            "Several fit; choose one in the Data panel.",
        ),
        ("/a/b.nc: no such file or folder", "/a/b.nc does not exist."),
        ("--within must be from 0 to 9 days", "“within” must be from 0 to 9 days."),
        ("it is odd; try --something-new", "It is odd."),
        ("Saved /data/a--b/--c.nc.", "Saved /data/a--b/--c.nc."),
    ],
)
def test_examples(message, worded):
    assert whole_sentence(message) == worded
