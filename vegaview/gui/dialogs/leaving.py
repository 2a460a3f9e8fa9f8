"""The question before everything is closed."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from vegaview.gui.dialogs import asking
from vegaview.workbench.workbench import Workbench
from vegaview.workbench.workspace import SUFFIX


def may_leave(window: QWidget, bench: Workbench, again: Callable[[], object]) -> bool:
    """Whether everything may be closed now. If the user saves the runs first, `again` is called once they are safe."""
    if not bench.runs.unsaved:
        return not bench.unsaved or asking.may_discard(window, bench.unsaved)
    answer = asking.how_to_leave(window, bench.unsaved)
    if answer == "save" and (path := asking.new_file(window, "Save the workspace", "workspace", [SUFFIX])):
        bench.save_workspace(path, lambda: QTimer.singleShot(0, window, again))
    return answer == "discard"
