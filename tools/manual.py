"""The command reference, made from the commands themselves, as a man page or as Markdown."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import click

_PURPOSE = "drive faceted, lenticular, projected and high-bit displays"


class Entry(NamedTuple):
    name: str
    usage: str
    paragraphs: list[str]
    options: list[tuple[str, str]]


def entries(name: str, command: click.Command, parent: click.Context | None, commands: object) -> Iterator[Entry]:
    context = click.Context(command, parent, name, obj=commands)
    records = (each.get_help_record(context) for each in command.params if isinstance(each, click.Option))
    paragraphs = [" ".join(text.split()) for text in inspect.cleandoc(command.help or "").split("\n\n")]
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield Entry(context.command_path, usage, [text.strip("\b ") for text in paragraphs], list(filter(None, records)))
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            if subcommand := command.get_command(context, word):
                yield from entries(word, subcommand, context, commands)


def as_markdown(all_entries: list[Entry]) -> str:
    """An option that several commands share in the same words is explained at the first."""
    lines = ["# Commands", "", "`dispctl manual --markdown` writes this page, and `man dispctl` has the same text.", ""]
    explained: dict[tuple[str, str], str] = {}
    for entry in all_entries:
        lines += [f"## {entry.name}", "", f"    {entry.usage}", ""]
        lines += [line for text in entry.paragraphs for line in (_in_markdown(text), "")]
        shared: dict[str, list[str]] = {}
        rows = []
        for option in entry.options:
            if (first := explained.setdefault(option, entry.name)) == entry.name:
                rows.append("| `{}` | {} |".format(option[0].replace("|", r"\|"), _in_markdown(option[1])))
            else:
                shared.setdefault(first, []).append(f"`{option[0].split()[0].rstrip(',')}`")
        lines += ["| option | does |", "|---|---|", *rows, ""] if rows else []
        if shared:
            lines += [" ".join(f"As for `{first}`: {', '.join(names)}." for first, names in shared.items()), ""]
    return "\n".join(lines)


def as_man_page(all_entries: list[Entry]) -> str:
    lines = [".TH DISPCTL 1", ".SH NAME", rf"dispd, dispctl \- {_PURPOSE}", ".SH COMMANDS"]
    for entry in all_entries:
        lines += [f".SS {_in_roff(entry.name)}", rf"\fB{_in_roff(entry.usage)}\fR"]
        lines += [line for text in entry.paragraphs for line in (".PP", _in_roff(text))]
        for option, text in entry.options:
            lines += [".TP", rf"\fB{_in_roff(option)}\fR", _in_roff(text)]
    return "\n".join(lines) + "\n"


def _in_markdown(text: str) -> str:
    return " ".join(text.split()).replace("<", "&lt;").replace("|", r"\|").replace("*", r"\*")


def _in_roff(text: str) -> str:
    escaped = " ".join(text.split()).replace("\\", r"\e").replace("-", r"\-")
    return r"\&" + "".join(letter if letter.isascii() else rf"\[u{ord(letter):04X}]" for letter in escaped)
