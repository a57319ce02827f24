"""MkDocs hooks: bring in what lives outside docs/, and render formulas with no script to fetch."""

import html
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    """Add the README, the changelog and the notebooks as pages, and the files that they link to."""
    pages = {
        "index.md": (ROOT / "README.md").read_text("utf-8"),
        "CHANGELOG.md": (ROOT / "CHANGELOG.md").read_text("utf-8"),
    }
    for path in ROOT.glob("notebooks/*.ipynb"):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        pages[f"notebooks/{path.stem}.md"] = "\n\n".join(map(_cell, cells))
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    for path in (ROOT / "CITATION.cff", *ROOT.glob("models/*.py")):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Turn links that work in the repository into the site's."""
    return re.sub(r"\]\((?:docs|\.\.)/", "](", markdown).replace(".ipynb)", ".md)")


def on_page_content(content, **_):
    """Replace LaTeX with MathML, which browsers draw by themselves."""

    def render(match):
        display = "block" if match[1] == "div" else "inline"
        return convert(html.unescape(match[2]), display=display)

    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', render, content)


def _cell(cell):
    source = "".join(cell["source"])
    if cell["cell_type"] != "code":
        return source
    return "\n\n".join([f"```python\n{source}\n```", *map(_output, cell["outputs"])])


def _output(output):
    data = output.get("data", {})
    if "image/png" in data:
        return f'<img alt="Plot" src="data:image/png;base64,{"".join(data["image/png"]).strip()}">'
    return f"```text\n{''.join(output.get('text', data.get('text/plain', '')))}\n```"
