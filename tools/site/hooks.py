"""MkDocs hooks, which let the manual's sources stay plain Markdown.

They make pages of the README, the examples and the docstrings, and turn TeX into MathML.
"""

import html
import inspect
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import rtfield

ROOT = Path(__file__).parents[2]
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>([.,:]?)', re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": _read("README.md").replace("](docs/", "]("),
        "LICENSE.txt": _read("LICENSE"),
        "site.css": _read("tools/site/site.css"),
    }
    for script in ROOT.glob("examples/*.py"):
        source = script.read_text("utf-8")
        pages[f"examples/{script.stem}.md"] = f"# {script.name}\n\n```python\n{source}```\n"
    for module in rtfield, rtfield.anc, rtfield.figures, rtfield.sparse:
        name = module.__name__
        inside = [each for each in module.__all__ if not inspect.ismodule(getattr(module, each))]
        entries = "".join(f"\n\n::: {name}.{each}" for each in inside)
        pages[f"api/{name}.md"] = f"# {name}\n\n{module.__doc__}{entries}\n"
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Lead links that leave docs/ to the site's own copies."""
    markdown = re.sub(r"\]\((?:\.\./)?(examples/\w+)\.py\)", r"](\1.md)", markdown)
    return markdown.replace("](LICENSE)", "](LICENSE.txt)")


def on_page_content(content: str, **_: object) -> str:
    return FORMULA.sub(_as_mathml, content)


def _as_mathml(match: re.Match[str]) -> str:
    tag, tex = match[1], html.unescape(match[2])
    mathml = convert(tex, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\\w+", mathml):  # the converter passes these through as text
        raise PluginError(f"{unknown[0]} has no MathML, in the formula {tex}")
    # Punctuation goes inside, or a line could break before it.
    return f'<{tag} class="formula">{mathml}{match[3]}</{tag}>'


def _read(path: str) -> str:
    return (ROOT / path).read_text("utf-8")
