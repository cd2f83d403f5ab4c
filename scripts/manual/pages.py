"""The site's pages that are not in docs/: the README, the references, and linked files."""

import posixpath
import re
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import dtwf_hpc
from dtwf_hpc.cli.group import cli

_CHECKOUT = Path(__file__).parents[2]
_HOME = "index.md"
_LOCAL_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def _command_reference() -> str:
    paragraphs = [
        "# All commands and flags",
        "Each command's `--help`. [Commands](../commands.md) explains what they share.",
    ]
    program = click.Context(cli, info_name="dtwf-hpc", terminal_width=80, **cli.context_settings)
    for name in cli.list_commands(program):
        context = click.Context(cli.get_command(program, name), program, name)
        paragraphs += [f"## {name}", f"```text\n{context.get_help()}\n```"]
    return "\n\n".join(paragraphs)


def _python_reference() -> str:
    sections: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": []}
    for name in dtwf_hpc.__all__:
        value = getattr(dtwf_hpc, name)
        if isinstance(value, type):
            sections["Errors" if issubclass(value, Exception) else "Classes"].append(name)
        elif callable(value):
            sections["Functions"].append(name)
    paragraphs = ["# All functions and classes", "[Python](../python.md) shows them in use."]
    for title, names in sections.items():
        paragraphs += [f"## {title}", *(f"::: dtwf_hpc.{name}" for name in names)]
    return "\n\n".join(paragraphs)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Links in the plain pages are to the checkout. Here they come to lead within the site."""
    linked_files: set[str] = set()

    def relinked(text: str, folder: str) -> str:
        def in_site(link: re.Match[str]) -> str:
            path = posixpath.normpath(posixpath.join(folder, link[0]))
            if path == "README.md":
                return _HOME
            if path.startswith("docs/"):
                return path.removeprefix("docs/")
            linked_files.add(path)
            return _as_text(path)

        return _LOCAL_LINK.sub(in_site, text)

    for page in files.documentation_pages():
        page.content_string = relinked(page.content_string, "docs")
    pages = {
        _HOME: relinked((_CHECKOUT / "README.md").read_text(), "."),
        "reference/commands.md": _command_reference(),
        "reference/python.md": _python_reference(),
    }
    pages |= {_as_text(path): (_CHECKOUT / path).read_text() for path in linked_files}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def _as_text(path: str) -> str:
    """A browser shows a .txt file, where it would download a script."""
    return f"checkout/{path.lstrip('.')}.txt"
