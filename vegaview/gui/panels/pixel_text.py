"""The texts of the Pixel panel, as HTML."""

import html
from collections.abc import Iterable

from vegaview.algorithms.protocol import Check
from vegaview.gui.widgets.controls import QUIET, html_table, sentence
from vegaview.product.glossary import in_plain_words
from vegaview.product.variables import QUALITY_CLASSES, UNPROCESSED, quality_labels
from vegaview.render import colours
from vegaview.workbench.explaining import Why
from vegaview.workbench.inspection import Inspection

_ALERT = "#d55e00"


def glossed(text: str) -> str:
    """Text with plain words before its symbols, each with a tooltip."""
    return "".join(
        f'<span title="{html.escape(meaning)}">{html.escape(words)}</span>' if meaning else html.escape(words)
        for words, meaning in in_plain_words(text)
    )


def title(text: str) -> str:
    """A small heading."""
    return f'<p style="margin-top:6px; margin-bottom:2px"><b>{html.escape(text)}</b></p>'


def quiet(text: str) -> str:
    """A line in grey."""
    return f'<div style="color:{QUIET}">{glossed(text)}</div>'


def _quality_scale(found: Inspection) -> str:
    """The four quality classes, with the pixel's own in colour."""
    pixel = found.pixel
    if not (pixel and pixel.layer.variable) or pixel.quality[0] == UNPROCESSED:
        return ""
    cells = []
    for at, (name, label) in enumerate(zip(QUALITY_CLASSES, quality_labels(pixel.layer.variable), strict=True)):
        look = f"color:{QUIET}; background:#1e808080"
        if at == pixel.quality[0]:
            look = f"color:{'black' if at in (1, 2) else 'white'}; background:{colours.QUALITY[at]}"
        span = html.escape(label.partition("(error ")[2].rstrip(")"))
        tip = html.escape(f"The quality is {label}")
        cells.append(f'<td align="center" width="25%" style="{look}"><span title="{tip}">{name}<br>{span}</span></td>')
    return (
        f'<table width="100%" cellpadding="1" style="margin-top:5px; font-size:8pt"><tr>{"".join(cells)}</tr></table>'
    )


def lead(words: str, found: Inspection, where: str) -> str:
    """The leading sentence, the place and the date, the quality, and the other values at the pixel."""
    parts = [f'<div style="font-size:large; font-weight:600">{glossed(sentence(words))}</div>', quiet(where)]
    if found.simulated:
        parts.append(f'<div style="color:{_ALERT}">Simulated data</div>')
    parts.append(_quality_scale(found))
    if others := [glossed(each).replace(" ± ", "&nbsp;±&nbsp;") for each in found.values[1:]]:
        parts.append(f'<p style="margin-top:5px">{"<br>".join(others)}</p>')
    return "".join(parts)


def rules(checks: Iterable[Check]) -> str:
    """Screening rules with the pixel's own numbers."""
    parts = []
    for check in checks:
        name = glossed(check.title)
        if check.holds:
            name = f'<b style="color:{_ALERT}">{name}</b>'
            name += f' <span style="color:{QUIET}">code {check.code}</span>' if check.code else ""
        parts.append(f'<div style="margin-top:3px">{name}</div>{quiet(check.numbers) if check.numbers else ""}')
    return "".join(parts)


def reasoning(why: Why, verdicts: list[str]) -> str:
    """What else the retrieval or the operation found; then the notes."""
    parts = [f'<div style="margin-bottom:{4 if why.story else 0}px">{glossed(each)}</div>' for each in verdicts]
    if why.explanation and (verdicts or why.notes):
        parts.insert(0, title(f"{'Retrieved' if why.own else 'From the inputs,'} by {why.algorithm}"))
    elif why.explanation:
        parts.append(quiet(f"Retrieved by {why.algorithm}."))
    return "".join([*parts, *(quiet(f"{sentence(note).rstrip('.')}.") for note in why.notes)])


def budget(terms: Iterable[tuple[str, float]]) -> str:
    """The terms of each variable's error."""
    rows, last = [], ""
    for name, size in terms:
        variable, _, term = name.rpartition(": ")
        first = html.escape(variable) if variable != last else ""
        rows.append(f'<tr><td><b>{first}</b></td><td>{glossed(term)}</td><td align="right">{size:.4f}</td></tr>')
        last = variable
    return f'<table width="100%" cellspacing="2">{"".join(rows)}</table>' if rows else ""


def details(found: Inspection) -> str:
    """The facts of the pixel and its file, its flag bit by bit, and the numbers as stored."""
    facts = [(name, value.replace("_", "_\u200b")) for name, value in found.facts]
    parts = [html_table(facts), *(quiet(sentence(note)) for note in found.notes)] if facts else []
    if found.flags:
        flags = [("yes" if on else "no", "" if label == bits else label, bits) for bits, label, on in found.flags]
        parts += [title("Flag"), html_table(flags)]
    if found.stored:
        rows = "".join(
            f'<tr><td>{glossed(name)}</td><td align="right">{raw}</td><td align="right">{html.escape(value)}</td></tr>'
            for name, raw, value in found.stored
        )
        top = f'<tr style="color:{QUIET}"><td>layer</td><td align="right">raw</td><td align="right">physical</td></tr>'
        parts += [title("Stored numbers"), f'<table width="100%" cellspacing="3">{top}{rows}</table>']
    return "".join(parts)
