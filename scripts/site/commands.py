"""An MkDocs hook that fills the page of commands from the commands themselves.

Each flag gets a heading, so that a link and the search can lead to it.
"""

import html
import inspect
from collections.abc import Iterator

import click
from mkdocs.structure.pages import Page

from sscomp_cli.cli import main

_PAGE = "docs/commands.md"
_AS_WRITTEN = "\b\n"  # Click's mark before lines that it does not wrap


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != _PAGE:
        return markdown
    context = click.Context(main, info_name="sscomp")
    return "\n\n".join([markdown, *_sections(main, context)])


def _sections(command: click.Command, context: click.Context) -> Iterator[str]:
    """The blocks of Markdown for a command, and for its subcommands."""
    anchor = context.command_path.removeprefix("sscomp ").replace(" ", "-")
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"## {context.command_path} {{ #{anchor} }}"
    yield _code(usage)

    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        if paragraph.startswith(_AS_WRITTEN):
            yield _code(paragraph.removeprefix(_AS_WRITTEN))
        else:
            yield _prose(paragraph)

    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from _entry(parameter, anchor, context)
    if isinstance(command, click.Group):
        for name, subcommand in command.commands.items():
            below = click.Context(subcommand, parent=context, info_name=name)
            yield from _sections(subcommand, below)


def _entry(option: click.Option, command: str, context: click.Context) -> Iterator[str]:
    spelling, meaning = option.get_help_record(context) or ("", "")
    flag = option.opts[-1]
    attributes = f'#{command}-{flag.lstrip("-")} .flag data-toc-label="{flag}"'
    yield f"### `{spelling}` {{ {attributes} }}"
    yield _prose(meaning)


def _code(text: str) -> str:
    return f"```sh\n{text}\n```"


def _prose(text: str) -> str:
    """Help is plain text, but for its backticks."""
    return html.escape(text, quote=False).replace("*", "\\*").replace("[", "\\[")
