import re
import shlex
from pathlib import Path

import pytest

import vegaview
from vegaview.processing import settings
from vegaview.validation import settings_file

ROOT = Path(__file__).parents[1]


def block(page, language, demo=""):
    (code,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    return code.replace("DEMO", Path(demo).as_posix())


def test_the_command_line_examples(cli, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block("command-line.md", "sh", demo).splitlines():
        assert cli(*shlex.split(line)[1:]).out


def test_the_python_examples(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(block("python.md", "python", demo), names := {})
    assert names["metrics"]["error"]["n"] > 100


def test_the_examples_of_extracting(cli, demo, tmp_path, monkeypatch, xarray_engine):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(block("extracting.md", "csv"))
    for line in block("extracting.md", "sh", demo).splitlines():
        assert cli(*shlex.split(line)[1:]).out
    exec(block("extracting.md", "python", demo), {})


def test_the_examples_through_time(cli, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block("through-time.md", "sh", demo).splitlines():
        assert cli(*shlex.split(line)[1:]).out
    exec(block("through-time.md", "python", demo), names := {})
    assert names["seasons"].start.min() < 0 < names["trend"].significant.sum()


def test_the_example_files(tmp_path):
    for page in ("reprocessing.md", "validation.md"):
        (tmp_path / page).write_text(block(page, "toml"))
    assert settings.load(tmp_path / "reprocessing.md").parameters.a0 == 1.05
    assert settings_file.load(tmp_path / "validation.md").options.levels[0].absolute == 0.4


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in vegaview.__all__ if f"`{name}" not in page] == ["__version__"]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
