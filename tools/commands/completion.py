"""`dispctl completion`."""

import click

from ..completion import script


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the completion script for a shell. tools/install puts all three in place.

    For this shell alone: source <(dispctl completion bash)
    """
    click.echo(script(shell, context.find_root()), nl=False)
