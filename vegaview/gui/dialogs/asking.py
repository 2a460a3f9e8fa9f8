"""The modal questions: files, folders, text and confirmations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QInputDialog, QLayout, QMessageBox, QWidget

from vegaview.gui.widgets.controls import column

ALL_TIP = "Run all that fit on the picked pixel or the region, beside the open products and field data"
VARY_TIP = "Plot what one parameter of the algorithm does at the picked pixel or in the region"
TABLES = "Tables (*.csv *.tsv *.txt *.xlsx *.xls *.ods *.gz *.zip *.asc *.grid);;All files (*)"
VECTORS = "Vector files (*.shp *.zip *.gpkg *.kml *.kmz *.geojson *.json);;All files (*)"
SITES = (
    "Tables and vector files (*.csv *.tsv *.txt *.xls* *.ods *.grid *.shp *.zip *.gpkg *.km? *.*json);;All files (*)"
)


def files(parent: QWidget, title: str) -> list[Path]:
    """Asks for any number of files."""
    return list(map(Path, QFileDialog.getOpenFileNames(parent, title)[0]))


def file(parent: QWidget, title: str, kinds: str = "All files (*)") -> Path | None:
    """Asks for one file."""
    name = QFileDialog.getOpenFileName(parent, title, "", kinds)[0]
    return Path(name) if name else None


def folder(parent: QWidget, title: str) -> Path | None:
    """Asks for a folder."""
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def new_file(parent: QWidget, title: str, name: str, suffixes: Sequence[str]) -> Path | None:
    """Asks for the name of a file to write, with one of some endings."""
    dialog = QFileDialog(
        parent, title, name + suffixes[0], ";;".join(f"{each[1:].upper()} (*{each})" for each in suffixes)
    )
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffixes[0])
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen.rstrip(")").rpartition("*")[2]))
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path


def text(parent: QWidget, title: str, question: str, start: str = "") -> str | None:
    """Asks for a line of text."""
    answer, given = QInputDialog.getText(parent, title, question, text=start)
    return answer if given and answer.strip() else None


def one_of(parent: QWidget, title: str, question: str, options: Sequence[str]) -> str | None:
    """Asks for one of some names."""
    answer, given = QInputDialog.getItem(parent, title, question, list(options), editable=True)
    return answer if given else None


def may_discard(parent: QWidget, things: Sequence[str]) -> bool:
    """Asks whether unsaved results may be lost."""
    answers = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Warning, "Unsaved results", "", answers.Discard | answers.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText("These are not saved, and would be lost:\n\n" + "\n".join(f"• {thing}" for thing in things[:12]))
    box.setDefaultButton(answers.Cancel)
    answer = box.exec()
    box.deleteLater()
    return answer == answers.Discard


def how_to_leave(parent: QWidget, things: Sequence[str]) -> Literal["save", "discard", "stay"]:
    """Asks whether to save the runs among some unsaved results, to lose them all, or to stay."""
    answers = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Save the runs?", "", answers.Discard | answers.Cancel, parent)
    save = box.addButton("Save the workspace…", QMessageBox.ButtonRole.AcceptRole)
    box.setTextFormat(Qt.TextFormat.PlainText)
    listed = "\n".join(f"• {thing}" for thing in things[:12])
    box.setText(f"These are not saved:\n\n{listed}\n\nA workspace keeps the runs, with the maps and the settings.")
    box.setDefaultButton(save)
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    if clicked is save:
        return "save"
    return "discard" if box.standardButton(clicked) == answers.Discard else "stay"


def confirmed(parent: QWidget, title: str, content: QLayout) -> bool:
    """A form with OK and Cancel. Its widgets live until control returns to the event loop."""
    dialog = QDialog(parent)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    dialog.setWindowTitle(title)
    dialog.setLayout(column(content, buttons, margin=12))
    dialog.setMinimumWidth(420)
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted


def sheet(parent: QWidget, title: str, content: QLayout, width: int, height: int) -> QDialog:
    """A window that stays open beside the main one."""
    dialog = QDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLayout(content)
    dialog.resize(width, height)
    dialog.show()
    return dialog
