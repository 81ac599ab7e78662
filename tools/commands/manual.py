"""`dispctl manual`."""

import click

from ...daemon.main import main as service
from ..manual import as_man_page, as_markdown, entries


@click.command("manual")
@click.option("--markdown", is_flag=True, help="Print Markdown instead.")
@click.pass_context
def command(context: click.Context, markdown: bool) -> None:
    """Print the man page of dispd and dispctl. tools/install puts it in place.

    To read it now: dispctl manual | man -l -
    """
    root = context.find_root()
    found = [*entries("dispd", service, None, None), *entries("dispctl", root.command, None, root.obj)]
    click.echo(as_markdown(found) if markdown else as_man_page(found), nl=False)
