"""Completion scripts for bash, zsh and fish, made from the commands. They start no Python, so Tab is quick."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import click

from ..common.errors import DispdError
from ..common.ready import ready_profiles
from ..render.content.options import DEFAULT_CONTENT

_FILE_WORDS = {"FILE", "PATH", "SOCKET", "TRACE"}


class _Values(NamedTuple):
    """What may stand in one place of a command line."""

    words: Sequence[str] = ()
    paths: Literal["none", "files", "folders"] = "none"


class _Node(NamedTuple):
    """A command; `name` is its words, such as "dispctl profile apply". An option with no value maps to None."""

    name: str
    options: dict[str, _Values | None]
    arguments: _Values
    subcommands: list[str]


def script(shell: str, root: click.Context) -> str:
    nodes = list(_walk("dispctl", root.command, root))
    if shell == "fish":
        return _fish(nodes)
    return (_BASH if shell == "bash" else _ZSH).replace("@CHOOSE@", _choose(nodes))


def _walk(name: str, command: click.Command, parent: click.Context) -> Iterator[_Node]:
    context = click.Context(command, parent, **command.context_settings)
    options: dict[str, _Values | None] = {}
    arguments = _Values()
    for parameter in command.get_params(context):
        if not isinstance(parameter, click.Option):
            more = _values(name, parameter)
            paths = more.paths if arguments.paths == "none" else arguments.paths
            arguments = _Values([*arguments.words, *more.words], paths)
        elif not parameter.hidden:
            values = None if parameter.is_flag or parameter.count else _values(name, parameter)
            options |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], values)
    subcommands = command.list_commands(context) if isinstance(command, click.Group) else []
    yield _Node(name, options, _Values(subcommands) if subcommands else arguments, subcommands)
    for word in subcommands:
        yield from _walk(f"{name} {word}", _subcommand(context, word), context)


def _subcommand(context: click.Context, word: str) -> click.Command:
    """One that cannot be imported here, for want of OpenGL or an extra, is completed by its name alone."""
    assert isinstance(context.command, click.Group)
    try:
        return context.command.get_command(context, word) or click.Command(word)
    except (ImportError, DispdError):
        return click.Command(word)


def _values(command: str, parameter: click.Parameter) -> _Values:
    label = (parameter.metavar or parameter.name or "").upper()
    if isinstance(parameter.type, click.Choice):
        return _Values([str(choice) for choice in parameter.type.choices])
    if (command, parameter.name) == ("dispctl profile show", "name"):
        return _Values(list(ready_profiles()))
    if parameter.name == "profile":
        return _Values(list(ready_profiles()), "files")
    if parameter.name == "content":
        return _Values([DEFAULT_CONTENT], "files")
    if label == "DIR":
        return _Values(paths="folders")
    is_path = isinstance(parameter.type, click.Path | click.File) or parameter.type.name == Path.__name__
    return _Values(paths="files" if is_path or label in _FILE_WORDS else "none")


def _with_values(nodes: list[_Node]) -> dict[str, _Values]:
    """The options that take a value, as in "dispctl render --out"."""
    return {f"{node.name} {option}": values for node in nodes for option, values in node.options.items() if values}


def _choose(nodes: list[_Node]) -> str:
    """Code for bash and zsh that sets `offer` and `paths` from the words `before` the cursor and the `current` one."""

    def case(pattern: str, values: _Values) -> str:
        return f"        {pattern}) offer={shlex.quote(' '.join(values.words))} paths={values.paths} ;;"

    valued = _with_values(nodes)
    lines = [
        "local word place=dispctl option= offer= paths=none",
        '    for word in "${before[@]}"; do',
        "        if [[ -n $option ]]; then",
        "            [[ $word == = ]] || option=",
        "            continue",
        "        fi",
        '        case "$place $word" in',
        f'            {"|".join(shlex.quote(node.name) for node in nodes[1:])}) place="$place $word" ;;',
        f"            {'|'.join(map(shlex.quote, valued))}) option=$word ;;",
        "        esac",
        "    done",
        "    [[ -n $option || $current != -* ]] || option=-",
        '    case "$place $option" in',
        *(case(shlex.quote(place), values) for place, values in valued.items()),
        *(case(f"'{node.name} -'", _Values(list(node.options))) for node in nodes),
        *(case(f"'{node.name} '", node.arguments) for node in nodes),
        "    esac",
    ]
    return "\n".join(lines)


def _fish(nodes: list[_Node]) -> str:
    def offer(values: _Values) -> str:
        words = " ".join([*values.words, *(["(__fish_complete_directories)"] if values.paths == "folders" else [])])
        return ("-F" if values.paths == "files" else "-f") + (f" -a '{words}'" if words else "")

    places, valued = shlex.join(node.name for node in nodes[1:]), shlex.join(_with_values(nodes))
    lines = [_FISH.replace("@PLACES@", places).replace("@VALUED@", valued)]
    for node in nodes:
        start = f"complete -c dispctl -n '__dispctl_at {node.name}'"
        lines.append(f"{start} {offer(node.arguments)}")
        for option, values in node.options.items():
            name = f"-l {option[2:]}" if option.startswith("--") else f"-s {option[1:]}"
            lines.append(f"{start} {name}" + (f" -r {offer(values)}" if values else ""))
    return "\n".join(lines) + "\n"


_BASH = """\
_dispctl() {
    local current=$2 before=("${COMP_WORDS[@]:1:COMP_CWORD-1}")
    [[ ${COMP_WORDS[COMP_CWORD]} != = ]] || current=
    @CHOOSE@
    mapfile -t COMPREPLY < <(
        compgen -W "$offer" -- "$current"
        [[ $paths != files ]] || compgen -f -- "$current"
        [[ $paths != folders ]] || compgen -d -- "$current"
    )
    # Readline would escape the colon of a built-in name, and add a slash to a word that is also a folder's name.
    [[ $paths == none || ${COMPREPLY[*]} == builtin:* ]] || compopt -o filenames 2>/dev/null
    return 0
}
complete -F _dispctl dispctl
"""

_ZSH = """\
#compdef dispctl
_dispctl() {
    local current=$PREFIX
    local -a before=("${(@)words[2,CURRENT-1]}")
    if compset -P 1 '--*='; then
        before+=("${current%%=*}")
    fi
    @CHOOSE@
    local -i matches=$compstate[nmatches]
    compadd -- ${=offer}
    [[ $paths != files ]] || _files
    [[ $paths != folders ]] || _files -/
    ((compstate[nmatches] > matches))
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _dispctl "$@"; else compdef _dispctl dispctl; fi
"""

_FISH = """\
function __dispctl_at
    set -l place dispctl
    set -l option
    for word in (commandline -opc)[2..]
        if set -q option[1]
            set option
        else if contains -- "$place $word" @PLACES@
            set place "$place $word"
        else if contains -- "$place $word" @VALUED@
            set option $word
        end
    end
    test "$place" = "$argv"
end"""
