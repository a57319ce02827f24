"""The README, the docs, the model files and the notebooks all run."""

import re
import runpy
import shutil
import subprocess
import sys

import nbformat
import pytest
from harness import ROOT
from nbclient import NotebookClient

import wavepos as wp

pytestmark = pytest.mark.slow


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL)


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(page)]


@pytest.mark.thorough
@pytest.mark.filterwarnings("error::wavepos.WaveposWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_without_a_warning_of_ours(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Whether a fit converges in its last doubling turns on the last digits of the machine code.
    monkeypatch.setattr("wavepos.fitting.running.effort.PATIENCE", 120)
    exec("\n".join(examples(page)), {"__name__": "example"})


def test_the_site_draws_every_public_docstring():
    drawn = re.findall(r"^::: wavepos\.(\w+)$", (ROOT / "docs/docstrings.md").read_text(), re.M)
    assert set(drawn) == set(wp.__all__)


def test_the_changelog_and_the_citation_are_of_this_version():
    assert f"\n## {wp.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()
    assert f"\nversion: {wp.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.thorough
def test_a_model_file_runs_as_a_script(capsys):
    runpy.run_path(str(ROOT / "models" / "exponential_logistic.py"), run_name="__main__")
    assert "f[63]" in capsys.readouterr().out


@pytest.mark.thorough
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_outputs_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(
        "image/png" in out.get("data", {})
        for cell in notebook.cells
        for out in cell.get("outputs", [])
    )
    assert not re.search(r"ipykernel_|site-packages", path.read_text()), "holds a local path"
    shutil.copy(ROOT / "notebooks" / "flights.csv", tmp_path)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="needs a clone")
def test_a_wheel_from_the_git_url_runs_the_demo_outside_the_checkout(tmp_path):
    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("-m", "pip", "wheel", "--no-deps", f"git+{ROOT.as_uri()}")
    [wheel] = tmp_path.glob("*.whl")
    # The working folder comes first on the path, so this copy is the one that runs.
    python("-m", "pip", "install", "--no-deps", "--target", ".", wheel.name)
    assert str(tmp_path) in python("-c", "import wavepos; print(wavepos.__file__)")
    assert "converged    yes" in python("-m", "wavepos", "demo")
