"""The command lines of ssh and mpiexec. Of a profile, only words that `keys` has checked reach them."""

import importlib.util
import math
import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import DispdError
from .keys import LOCAL, Cluster, Node
from .probe import INSTALL, check_interface

_DEADLINE = 1.5  # seconds
_APPLIANCE = Path("/opt/dispd/current")
_PLAIN_PATH = re.compile(r"/[\w./+@-]+")  # Open MPI cuts its settings at spaces and colons, and hands them to a shell
_SSH_OPTIONS = (
    "BatchMode=yes",
    "ConnectTimeout=3",
    "ServerAliveInterval=1",
    "ServerAliveCountMax=10",
    "LogLevel=ERROR",
)


@dataclass(frozen=True)
class Setup:
    """How this head reaches its nodes. `prefix` is the virtual environment on the other machines."""

    deadline: float
    prefix: Path
    ssh_config: str | None

    @classmethod
    def from_environment(cls) -> "Setup":
        text = os.environ.get("DISPD_NODE_SECONDS") or str(_DEADLINE)
        try:
            deadline = float(text)
        except ValueError:
            deadline = math.nan
        if not 0.5 <= deadline <= 600:
            raise DispdError(f'DISPD_NODE_SECONDS is "{text}"', "Give a number of seconds from 0.5 to 600.")
        # Each machine names its releases after the time of their install.
        own = _APPLIANCE if _APPLIANCE.resolve() == Path(sys.prefix).resolve() else sys.prefix
        return cls(
            deadline, Path(os.environ.get("DISPD_NODE_PREFIX") or own), os.environ.get("DISPD_SSH_CONFIG") or None
        )

    def check(self, cluster: Cluster) -> None:
        """Raises DispdError if this machine cannot be the head."""
        if not importlib.util.find_spec("mpi4py") or not _mpiexec():
            raise DispdError("a wall of nodes needs mpi4py and Open MPI, which are not installed", INSTALL)
        try:
            check_interface(cluster.interface)
        except DispdError as error:
            raise DispdError(f"the head {error.cause}", error.remedy) from None
        if all(node.is_local for node in cluster.nodes):
            return
        if not shutil.which("ssh"):
            raise DispdError("the nodes are reached through ssh, which is not installed", "Install openssh-client.")
        for variable, path in (("DISPD_NODE_PREFIX", self.prefix), ("DISPD_SSH_CONFIG", self.ssh_config)):
            if path and not _PLAIN_PATH.fullmatch(str(path)):
                remedy = f"Set {variable} to an absolute path with no spaces or punctuation in its names."
                raise DispdError(f'Open MPI cannot pass on the path "{path}"', remedy)

    def probe(self, node: Node, interface: str, outputs: str | None) -> list[str]:
        command = [*self._python(node), f"{__package__}.probe", interface, *([outputs] if outputs else [])]
        return command if node.is_local else ["ssh", *self._ssh_options(), "--", node.host, shlex.join(command)]

    def mpiexec(
        self, nodes: Sequence[Node], interface: str, hang_seconds: float, address: str, folder: str
    ) -> list[str]:
        """Rank 0 is the head, which calls the service at `address`. Open MPI keeps its files in `folder`."""
        runtime = {
            "prte_local_tmpdir_base": folder,
            "prte_keep_fqdn_hostnames": "1",
            "prte_launch_agent": str(self.prefix / "bin/prted"),
            "plm": "ssh",
            "plm_ssh_agent": "ssh",
            "plm_ssh_args": " ".join(self._ssh_options()),
            "plm_ssh_no_tree_spawn": "1",  # only the head has a key
        }
        if not all(node.is_local for node in nodes):  # else there is no daemon to talk to, and "lo" would be refused
            runtime |= {"prte_if_include": interface, "oob_tcp_disable_ipv6_family": "1"}
            runtime |= {"oob_tcp_keepalive_time": "5", "oob_tcp_keepalive_intvl": "2"}  # a daemon that is cut off ends
        library = {
            "pml": "ob1",
            "btl": "tcp,self",  # also between local ranks: shared memory could only be waited for by spinning
            "btl_tcp_if_include": interface,
            "btl_tcp_disable_family": "6",
            "coll": "basic,libnbc,self,ftagree",
            "coll_libnbc_ibcast_algorithm": "chain",  # so that the head sends one copy, whatever the number of nodes
            "mpi_yield_when_idle": "0",  # each test would give a busy core away for milliseconds
        }
        command = [_mpiexec() or "mpiexec", "--allow-run-as-root", "--with-ft", "ulfm", "--stdin", "none"]
        command += ["--map-by", ":oversubscribe", "--bind-to", "none"]
        for option, settings in (("--prtemca", runtime), ("--mca", library)):
            command += [word for setting in settings.items() for word in (option, *setting)]
        rank = [f"{__package__}.rank", str(self.deadline), str(hang_seconds)]
        command += [*_one_rank_on(LOCAL), *self._python(None), *rank, "head", address]
        for node in nodes:
            command += [":", *_one_rank_on(node.host), *self._python(node), *rank, "node", node.name]
        return command

    def _ssh_options(self) -> list[str]:
        config = ["-F", self.ssh_config] if self.ssh_config else []
        return [*config, "-x", *(word for option in _SSH_OPTIONS for word in ("-o", option))]

    def _python(self, node: Node | None) -> list[str]:
        """Up to the module's name."""
        variables = {"OPENBLAS_NUM_THREADS": "1"}  # they would spin on cores that the frames need
        if node:
            variables |= {name: value for name in ("DISPLAY", "XAUTHORITY") if (value := os.environ.get(name))}
            variables |= {
                name: value for name, value in (("DISPLAY", node.display), ("DISPD_EGL_DEVICE", node.gpu)) if value
            }
        python = sys.executable
        if node and not node.is_local:
            python = str(self.prefix / "bin/python")
            variables |= dict.fromkeys(("OPAL_PREFIX", "PMIX_PREFIX"), str(self.prefix))  # mpiexec passes on its own
        return ["/usr/bin/env", *map("=".join, variables.items()), python, "-P", "-m"]


def _one_rank_on(host: str) -> list[str]:
    return ["-n", "1", "--host", host, "--wdir", "/"]


def _mpiexec() -> str | None:
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
