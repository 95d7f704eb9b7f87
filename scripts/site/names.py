"""An MkDocs hook that lists every flag, parameter and key, for search.js.

The theme's search cuts a name at its dashes, and drops words such as "from".
"""

import html
import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page

_HEADING = re.compile(r'<h[23] [^>]*?\bid="(?P<id>[^"]+)"')
_FLAG = re.compile(
    r'<h3 class="flag" id="(?P<id>[^"]+)"><code>(?P<spelling>.*?)</code>.*?</h3>\s*'
    r"<p>(?P<text>.*?)</p>",
    re.DOTALL,
)
_PARAMETER = re.compile(
    r'<li class="doc-section-item field-body">'
    r"(?P<rest>\s*<b><code>(?P<name>\w+)</code></b>.*?<p>(?P<text>.*?)</p>)",
    re.DOTALL,
)
_KEY = re.compile(
    r"<tr>(?P<rest>\s*<td><code>(?P<name>\w+)</code></td>\s*<td>(?P<text>.*?)</td>)"
)
_PAGES_WITH_KEYS = ("docs/configs.md", "docs/other-programs.md", "docs/reproducing.md")

_entries: list[dict[str, object]] = []


def on_pre_build(**_: object) -> None:
    _entries.clear()


def on_page_content(content: str, page: Page, **_: object) -> str:
    for flag in _FLAG.finditer(content):
        names = re.findall(r"(?<!\S)--?[a-z][a-z-]*", flag["spelling"])
        command = _section_of(flag, level="<h2")
        _add(names, f"{', '.join(names)}, of sscomp {command}", flag, flag["id"], page)

    def with_anchor(entry: re.Match[str], tag: str, owner: str) -> str:
        anchor = f"{_section_of(entry)}.{entry['name']}"
        _add([entry["name"]], f"{entry['name']}, in {owner}", entry, anchor, page)
        return f'<{tag} id="{anchor}">{entry["rest"]}'

    def parameter(entry: re.Match[str]) -> str:
        owner = _section_of(entry).rpartition(".")[2]
        return with_anchor(entry, 'li class="doc-section-item field-body"', owner)

    if page.file.src_uri in _PAGES_WITH_KEYS:
        content = _KEY.sub(lambda key: with_anchor(key, "tr", str(page.title)), content)
    return _PARAMETER.sub(parameter, content)


def _section_of(entry: re.Match[str], level: str = "<h") -> str:
    """The id of the last heading before the entry."""
    before = _HEADING.finditer(entry.string, 0, entry.start())
    ids = [heading["id"] for heading in before if heading[0].startswith(level)]
    return ids[-1] if ids else "top"


def _add(
    names: list[str], title: str, entry: re.Match[str], anchor: str, page: Page
) -> None:
    text = html.unescape(re.sub("<[^>]*>", "", entry["text"]))
    address = f"{page.url}#{anchor}"
    _entries.append({"names": names, "title": title, "text": text, "address": address})


def on_post_build(config: MkDocsConfig) -> None:
    script = f"const NAMED_ENTRIES = {json.dumps(_entries)};\n"
    Path(config.site_dir, "scripts/site/names.js").write_text(script, encoding="utf-8")
