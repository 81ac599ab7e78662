"""The [[node]] and [cluster] tables of a profile."""

import ipaddress
import re
from collections.abc import Mapping, Sequence
from typing import Annotated

import msgspec

from ...common.errors import DispdError
from ...common.tables import Table, in_any_case, read_table, within
from ...common.text import suggestion

LOCAL = "localhost"
MOST_NODES = 1024

# These reach the command lines of ssh and mpiexec, so none may look like an option, a list or a command.
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,59}")
HOST = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,252}")
_INTERFACE = re.compile(r"[A-Za-z][A-Za-z0-9_.-]{0,14}")
_DISPLAY = re.compile(r":[0-9]{1,4}(\.[0-9]{1,2})?")
_GPU = re.compile(r"[A-Za-z0-9/][A-Za-z0-9_./-]{0,99}")

Megabytes = Annotated[float, msgspec.Meta(gt=0, le=1e6)]


class NodeTable(msgspec.Struct, frozen=True):
    name: str
    host: str
    display: str | None = None
    gpu: str | None = None
    cache_mb: Megabytes | None = None


class ClusterTable(msgspec.Struct, frozen=True):
    interface: str | None = None
    cache_mb: Megabytes = 512.0


class Node(msgspec.Struct, frozen=True):
    name: str
    host: str
    display: str | None
    gpu: str | None
    cache_bytes: int
    outputs: tuple[str, ...]

    @property
    def is_local(self) -> bool:
        return self.host == LOCAL

    @property
    def title(self) -> str:
        return f'node "{self.name}" ({self.host})'


class Cluster(msgspec.Struct, frozen=True):
    """All that the ranks are started from. A profile with an equal one runs on the same ranks."""

    nodes: tuple[Node, ...]
    interface: str


def read_cluster(
    tables: Sequence[Table], common: ClusterTable | None, outputs: Mapping[str, str | None]
) -> Cluster | None:
    """`outputs` has the node that each output names. None is one machine."""
    if len(tables) > MOST_NODES:
        raise DispdError(f"it has {len(tables):,} [[node]] tables", f"Give at most {MOST_NODES:,}.")
    keys: dict[str, NodeTable] = {}
    for number, table in enumerate(tables, 1):
        with within(f"node {number}"):
            node = _read_node(table)
            if node.name.casefold() in map(str.casefold, keys):
                raise DispdError(f'the name "{node.name}" is taken', "Give each node its own name.")
        keys[node.name] = node
    seated = {output: _node_of(output, node, keys) for output, node in outputs.items()}
    if not keys:
        if common:
            raise DispdError("it has a [cluster] and no node", "Add a [[node]], or remove the [cluster].")
        return None
    common = common or ClusterTable()
    nodes = []
    for node in keys.values():
        if not (own := tuple(output for output, name in seated.items() if name == node.name)):
            raise DispdError(f'node "{node.name}" has no output', f'Give one node = "{node.name}", or remove the node.')
        cache = round(1e6 * (node.cache_mb or common.cache_mb))
        nodes.append(Node(node.name, node.host, node.display, node.gpu, cache, own))
    with within("cluster"):
        return Cluster(tuple(nodes), _interface(common.interface, nodes))


def _read_node(table: Table) -> NodeTable:
    node = read_table(table, NodeTable)
    name, host = node.name.strip(), node.host.strip()
    if not NAME.fullmatch(name):
        remedy = "Use 1 to 60 letters, digits, dots, dashes and underscores, and start with a letter or a digit."
        raise DispdError(f"name cannot be {node.name!r}", remedy)
    if not HOST.fullmatch(host):
        remedy = 'Give a host name, an IPv4 address or "localhost". A user or a port goes in ssh\'s configuration.'
        raise DispdError(f"host cannot be {node.host!r}", remedy)
    if node.display is not None and not _DISPLAY.fullmatch(node.display):
        raise DispdError(f"display cannot be {node.display!r}", 'Name an X screen of that machine, such as ":0.1".')
    if node.gpu is not None and not _GPU.fullmatch(node.gpu):
        raise DispdError(f"gpu cannot be {node.gpu!r}", 'Name an EGL device, such as "1" or "/dev/dri/renderD129".')
    return msgspec.structs.replace(node, name=name, host=LOCAL if host.casefold() in (LOCAL, "127.0.0.1") else host)


def _node_of(output: str, node: str | None, nodes: Mapping[str, NodeTable]) -> str | None:
    with within(f'output "{output}"'):
        if node is None and nodes:
            raise DispdError("it has no node", f'Say which one drives it, as in node = "{next(iter(nodes))}".')
        if node is not None and (node := in_any_case(node, nodes)) not in nodes:
            remedy = suggestion(node, nodes) if nodes else "Add a [[node]] with that name and its host."
            raise DispdError(f'there is no node "{node}"', remedy)
    return node


def _interface(text: str | None, nodes: Sequence[Node]) -> str:
    remedy = 'Name the wall\'s own network in [cluster], as in interface = "eth1" or interface = "10.0.0.0/24".'
    remote = next((node for node in nodes if not node.is_local), None)
    if text is None and remote:
        raise DispdError(f"{remote.title} is another machine, and no interface is named", remedy)
    text = "lo" if text is None else text.strip()
    if text == "lo" and remote:
        raise DispdError(f'interface "lo" does not reach {remote.title}', remedy)
    if _INTERFACE.fullmatch(text):
        return text
    try:
        network = ipaddress.IPv4Network(text, strict=False)
    except ValueError:
        network = None
    if network is None or not 0 < network.prefixlen < 32:
        raise DispdError(f"interface cannot be {text!r}", remedy)
    return str(network)
