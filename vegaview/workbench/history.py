"""Undo and redo, as two stacks of documents."""

from collections.abc import Callable
from typing import NamedTuple

from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit

MOST_STEPS = 200


class _Step(NamedTuple):
    title: str
    document: Document


class History:
    """The present document, those before it, and those that were undone."""

    def __init__(self) -> None:
        self.document = Document()
        self._past: list[_Step] = []
        self._future: list[_Step] = []
        self._merging = ""

    @property
    def undo_title(self) -> str:
        """The title of the edit that `undo` would take back; empty if there is none."""
        return self._past[-1].title if self._past else ""

    @property
    def redo_title(self) -> str:
        """The title of the edit that `redo` would make again; empty if there is none."""
        return self._future[-1].title if self._future else ""

    def apply(self, edit: Edit) -> None:
        """Makes an edit. One that changes nothing leaves no step."""
        changed = edit.change(self.document)
        if changed == self.document:
            return
        if edit.title != self._merging:
            self._past = [*self._past[1 - MOST_STEPS :], _Step(edit.title, self.document)]
        self.document, self._future, self._merging = changed, [], edit.title if edit.merges else ""

    def undo(self) -> None:
        """Goes back one step."""
        self._move(self._past, self._future)

    def redo(self) -> None:
        """Goes forward one step."""
        self._move(self._future, self._past)

    def _move(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            step = source.pop()
            target.append(_Step(step.title, self.document))
            self.document, self._merging = step.document, ""

    def rewrite(self, change: Callable[[Document], Document]) -> None:
        """Changes every document, as when a folder has moved."""
        self.document = change(self.document)
        for steps in (self._past, self._future):
            steps[:] = [_Step(step.title, change(step.document)) for step in steps]
