"""Words a message for the window: as whole sentences, which name its controls in the place of command-line options.

The library words each message once, as "cause; advice", and names options in the advice. The window keeps the cause
and gives advice of its own. An option that no row here knows loses its advice, so none can reach the screen.
"""

import re

OPTION = re.compile(r"(?<![\w/.-])--([a-z][a-z-]*)|(?<=[`'])vegaview [a-z]+")
ADVICE = {
    r"--column|--sheet": "File > Open a table lets you choose its sheet and its columns",
    r"(name .*|say which) with --(encoding|decimal|date-order)|its factor with --scale": (
        "click the file under Skipped in the Data panel to answer"
    ),
    r"--encoding|if not, give --scale|--for-references|--composites|--date\b|--min-valid": "",
    r"leave out --(scale|red)": "clear Red, NIR, SWIR and Scale in the Reprocess panel",
    r"--scale|--offset": "set Scale and its offset in the Reprocess panel",
    r"--red": "choose Red, NIR and SWIR in the Reprocess panel",
    r"--set": "choose the sensor in the Reprocess panel",
    r"--within": "allow more days in the Derive panel, or fix one of its dates",
    r"--let|--series|--product|--variable": "choose one in the Data panel",
    r"--sites": "open a table that has them with File > Open files",
    r"vegaview train": "Tools > Train a model makes one",
    r"vegaview download": "log in under File > Get data",
}
"""What the window advises in the place of advice that matches a pattern; nothing where it has no such control."""
_FRAGMENTS = {
    r": no such file or folder": " does not exist",
    r"(^|(?<=: ))unknown (key|encoding)": r"there is no \2",
}
"""The terse ways of a terminal, as clauses with a verb."""
_CLAUSE = re.compile(r"; |: (?=choose with)|, and (?=--)")
_ASIDE = re.compile(r" \(([^()]*--[a-z][^()]*)\)")
_FILE_AS_SUBJECT = re.compile(
    r"(?<=\S): (?=(is|was|has|holds|needs|lacks|names|states|gives|lies|ends|shows|looks|does|must|cannot|would) )"
)


def _advice(clause: str) -> str:
    return next((advice for pattern, advice in ADVICE.items() if re.search(pattern, clause)), "")


def without_options(message: str) -> str:
    """The message with the window's controls in the place of options."""
    if not OPTION.search(message):
        return message
    asides = _ASIDE.findall(message)
    cause, *clauses = _CLAUSE.split(_ASIDE.sub("", message))
    kept = [OPTION.sub(lambda option: f"“{(option[1] or option[0]).replace('-', ' ')}”", cause)]
    for clause in clauses:
        kept.append(_advice(clause) if OPTION.search(clause) else clause)
        if OPTION.search(clause) and " among " in clause:  # the rest lists what the option may be given
            break
    return "; ".join(dict.fromkeys(filter(None, [*kept, *map(_advice, asides)])))


def sentence(message: str) -> str:
    """A message for the window, with a capital first letter. Ours begin in lower case, to follow a file's name."""
    text = _FILE_AS_SUBJECT.sub(" ", without_options(message), count=1)
    for fragment, clause in _FRAGMENTS.items():
        text = re.sub(fragment, clause, text)
    return text[:1].upper() + text[1:] if text.partition(" ")[0].rstrip(",").isalpha() else text


def whole_sentence(message: str) -> str:
    """The same, with a full stop."""
    text = sentence(message).rstrip()
    return text if text.endswith((".", "?", "!", "…")) else f"{text}."
