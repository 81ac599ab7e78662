"""A head and some machines, each in namespaces of its own, on a switch that leads nowhere else.

A script stands in for ssh. As root, WALL_SSHD=/usr/sbin/sshd gives each machine a real server instead.
"""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from service_rig import BIN, Service, until
from x_rig import require

SUBNET = "10.9.0.0/24"
QUICK_START = {"PYTHONDONTWRITEBYTECODE": None}  # or every rank would compile the package again
SSHD = os.environ.get("WALL_SSHD")
_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"

# A machine's first process. It tells whoever calls its id on the outside.
_INIT = """
import signal, socket, subprocess, sys
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
socket.sethostname(sys.argv[1])
server = subprocess.Popen(sys.argv[2:]) if sys.argv[2:] else socket.create_server(("", 22))
print(flush=True)
pid = input()
while sys.argv[2:]:
    signal.pause()
while True:
    with server.accept()[0] as caller:
        caller.sendall(pid.encode() + b"\\n")
"""


def processes(kind, pid):
    """The living processes in the same namespace of some kind, with their command lines."""
    wanted, found = Path(f"/proc/{pid}/ns/{kind}").readlink(), {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (folder / "ns" / kind).readlink() == wanted and (words := (folder / "cmdline").read_text()):
                found[int(folder.name)] = words.replace("\0", " ").strip()
    return found


class Network(contextlib.ExitStack):
    """The head is the switch, at 10.9.0.100. All are also on an office's network, which the wall must leave alone."""

    def __init__(self, folder):
        require("unshare", "nsenter", "/usr/sbin/ip")
        own_users = [] if SSHD else ["--user", "--map-root-user"]
        if subprocess.run(["unshare", *own_users, "--net", "--pid", "--fork", "--mount-proc", "true"]).returncode:
            pytest.skip("this machine allows no private namespaces")
        super().__init__()
        self.folder = folder
        self.env = {"PATH": f"{Path(__file__).parent}:{_PATH}", "TMPDIR": folder, **QUICK_START}
        holder = self.spawn(["unshare", *own_users, "--net", "sh", "-c", "echo; exec cat"])
        self.pid = holder.pid
        self.enter = ["nsenter", "--target", str(holder.pid), "--net", "--preserve-credentials", *own_users[:1]]
        self.ip("link add office type bridge", "addr add 10.8.0.100/24 dev office", "link set office up")
        self.ip("link set lo up", "link add wall type bridge", "addr add 10.9.0.100/24 dev wall", "link set wall up")
        if SSHD:
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key"], check=True)
            (folder / "known").write_text("10.9.0.* " + (folder / "key.pub").read_text())
            (folder / "ssh_config").write_text(f"IdentityFile {folder}/key\nUserKnownHostsFile {folder}/known\n")
            self.env |= {"PATH": _PATH, "DISPD_SSH_CONFIG": folder / "ssh_config"}

    def spawn(self, command, env=None):
        """Returns once it has printed a line."""
        process = self.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env))
        self.callback(process.kill)
        assert process.stdout.readline()
        return process

    def ip(self, *lines, inside=None):
        further = ["nsenter", "--target", str(inside), "--net"] if inside else []
        command = [*self.enter, *further, "/usr/sbin/ip", "-batch", "-"]
        subprocess.run(command, input="\n".join(lines), text=True, check=True)

    def service(self, profile, **env):
        service = Service(profile, env=self.env | env, ready=False)
        command = service.command()
        service.command = lambda: [*self.enter, *command]
        return service

    def dispctl(self, service, *words):
        command = [*self.enter, BIN / "dispctl", *words]
        return subprocess.run(command, env=service.env, capture_output=True, text=True, timeout=120)


class Machine:
    def __init__(self, network, number):
        self._network, self._number, self.host = network, number, f"10.9.0.{number}"
        self._boots, self.pid = 0, None

    def switch_on(self, **env):
        network, server = self._network, []
        if SSHD:
            key, variables = network.folder / "key", " ".join(map("=".join, ({"WALL": "1"} | env).items()))
            options = [f"AuthorizedKeysFile={key}.pub", "StrictModes=no", "PidFile=none", f"SetEnv={variables}"]
            server = [SSHD, "-D", "-f", "/dev/null", "-h", key, *(f"-o{option}" for option in options)]
        apart = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
        init = [sys.executable, "-I", "-S", "-c", _INIT, f"machine{self._number}", *server]
        env = {"PATH": _PATH, "HOME": str(Path.home()), "TMPDIR": str(network.folder), **env}
        self._process = process = network.spawn([*network.enter, *apart, *init], env)
        self.pid = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
        process.stdin.write(b"%d\n" % self.pid)
        process.stdin.flush()
        self._boots += 1
        self._port, card = f"port{self._number}-{self._boots}", f"eth0 address 02:00:00:00:00:{self._number:02x}"
        network.ip(f"link add o{self._port} up master office type veth peer name eth1 netns {self.pid}")
        network.ip(f"addr add 10.8.0.{self._number}/24 dev eth1", "link set eth1 up", inside=self.pid)
        network.ip(f"link add {self._port} type veth peer name {card} netns {self.pid}")
        network.ip("link set lo up", f"addr add {self.host}/24 dev eth0", "link set eth0 up", inside=self.pid)
        self.plug()

    def switch_off(self):
        """With no word to anybody."""
        self.unplug()
        os.kill(self.pid, signal.SIGKILL)
        self._process.wait()

    def unplug(self):
        self._network.ip(f"link set {self._port} nomaster")

    def plug(self):
        self._network.ip(f"link set {self._port} master wall up")

    def processes(self):
        """Those that the wall has started."""
        found = processes("pid", self.pid)
        return {pid: words for pid, words in found.items() if pid != self.pid and "[listener]" not in words}

    def peers(self):
        """The addresses that it has TCP connections to, or has had lately."""
        rows = [line.split() for line in Path(f"/proc/{self.pid}/net/tcp").read_text().splitlines()[1:]]
        return {socket.inet_ntoa(int(row[2][:8], 16).to_bytes(4, sys.byteorder)) for row in rows} - {"0.0.0.0"}

    def jobs_and_ranks(self):
        lines = "\n".join(self.processes().values())
        return len(set(re.findall(r"prterun-[\w.-]+", lines))), lines.count("cluster.rank")

    def signal_rank(self, number):
        (rank,) = until(lambda: [pid for pid, words in self.processes().items() if "cluster.rank" in words])
        os.kill(rank, number)

    def signal_all(self, number):
        for pid in processes("pid", self.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)
