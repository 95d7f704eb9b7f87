"""An MkDocs hook that gives the stored tables and figures the room that they need."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page
from PIL import Image

from sscomp_cli.reporting.page import LEAST_SCALE, shown_width

_FIGURE = re.compile(r'<p><img (alt="[^"]*" src="([^"]*results/[^"]*\.png)") ?/?></p>')
_REPORT = "[The report](report.html) shows these tables with their figures."


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "docs/leaderboard.md":
        page.meta["hide"] = ["toc"]
    if not page.file.src_uri.startswith("results/"):
        return markdown
    page.meta["hide"] = ["navigation", "toc"]
    title, rest = markdown.split("\n", 1)
    return f"{title}\n\n{_REPORT}\n{{ .whole-width }}\n{rest}"


def on_page_content(content: str, page: Page, config: MkDocsConfig, **_: object) -> str:
    """A figure scrolls sideways, where it would shrink until it cannot be read."""
    folder = Path(config.config_file_path).parent / posixpath.dirname(page.file.src_uri)

    def scrolling(figure: re.Match[str]) -> str:
        attributes, address = figure.groups()
        with Image.open(folder / address) as image:
            width = shown_width(image)
        style = f"width: {width}px; min-width: {LEAST_SCALE * width:.0f}px"
        return (
            f'<div class="scroll" tabindex="0"><img {attributes} style="{style}"></div>'
            f'<p><small><a href="{address}">Open the figure by itself</a></small></p>'
        )

    return _FIGURE.sub(scrolling, content)
