"""The Help menu's pages, made from the same tables as the features that they explain."""

import html
from collections.abc import Iterable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QTextBrowser, QWidget

from vegaview.base.folders import bundled, cache_folder, log_file
from vegaview.base.version import __version__
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import column, html_table
from vegaview.product import flags, variables

_CODES = {
    variables.INLAND_WATER: "The BRDF flag, or the quality layer of a reflectance input, says water.",
    variables.MISSING: "Ocean or space, the BRDF failed or is absent; for FAPAR also missing k1 or k2.",
    variables.SNOW: "The BRDF flag of some channel, or the quality layer of a reflectance input, says snow.",
    variables.SNOW_TRACES: "Red exceeds SWIR; in version 3.0 also red well above the devegetated composite.",
    variables.UNREALISTIC: "NIR, SWIR or the sum of k0 is below 0.03; for FAPAR also too dark in the optimal geometry.",
    variables.LARGE_K0_ERROR: "The mean error of k0 is above 0.10.",
    variables.LARGE_BRDF_ERROR: "FAPAR only: the error of k2 is above 0.25, or that of Ropt above 1.",
    variables.ABOVE_ONE: "FAPAR only: the result would exceed 1.",
    variables.CLOUD: "The quality layer of a reflectance input says cloud, cirrus or the edge of a cloud.",
    variables.CLOUD_SHADOW: "The quality layer of a reflectance input says cloud shadow.",
    variables.POOR_INPUT: "The quality layer of a reflectance input says saturated, defective or not produced.",
}
_MOUSE = (
    ("Drag", "Pan (with any tool: drag with the middle or right button)"),
    ("Wheel", "Zoom the map; on the date slider, step"),
    ("Click", "Explain a pixel and plot its profile"),
    ("Shift + click", "Pin a pixel"),
    ("← →", "Step through the dates, on the map or the slider"),
)


def _show(parent: QWidget, title: str, text: str, markdown: bool = False) -> None:
    page = QTextBrowser(openLinks=False)
    (page.setMarkdown if markdown else page.setHtml)(text)
    asking.sheet(parent, title, column(page, margin=8), 720, 600)


def shortcuts(parent: QWidget, actions: Iterable[QAction]) -> None:
    """Shows what the keys and the mouse do."""
    native = QKeySequence.SequenceFormat.NativeText
    keys = [
        (each.shortcut().toString(native), each.text().replace("&", ""))
        for each in actions
        if not each.shortcut().isEmpty()
    ]
    _show(parent, "Shortcuts", f"<h3>Mouse</h3>{html_table(_MOUSE)}<h3>Keys</h3>{html_table(keys)}")


def flags_and_codes(parent: QWidget) -> None:
    """Shows what each bit, code and class means."""
    names = dict(variables.RETRIEVAL_CODES)
    parts = [
        "<h3>Error codes</h3><p>An unprocessed pixel has the value −10, and its error field holds "
        "the first code that applies.</p>",
        html_table([(str(code), names[code], words) for code, words in _CODES.items()], ("Code", "Name", "When")),
        "<h3>Quality classes</h3>",
        html_table((name, ", ".join(variables.quality_labels(name))) for name in variables.VARIABLES),
    ]
    schemes = {
        "VEGA": flags.VEGA,
        "BRDF": flags.BRDF,
        "MODIS": flags.MODIS,
        "VIIRS": flags.VIIRS,
        "CGLS 1 km": flags.CGLS,
        "ESA CCI": flags.CCI,
    }
    for name, scheme in schemes.items():
        parts += [
            f"<h3>{name} flag</h3>",
            html_table([(f.bits, f.label, f.key.lower()) for f in scheme.flags], ("Where", "Meaning", "In a filter")),
        ]
        if scheme.screen:
            parts.append(f"<p>Validation keeps: {html.escape(scheme.screen)}</p>")
    _show(parent, "Flags and codes", "".join(parts))


def about(parent: QWidget) -> None:
    """Shows the version, the credits, and where the cache and the log are."""
    text = (
        f"# vegaview {__version__}\n\nUnder the MIT licence. It is not a product of EUMETSAT or the LSA SAF.\n\n"
        f"Cache: `{cache_folder()}`\n\nLog of unexpected errors: `{log_file()}`\n\n"
    )
    _show(
        parent,
        "About vegaview",
        text + "#" + bundled("resources/CREDITS.md").read_text(encoding="utf-8"),
        markdown=True,
    )
