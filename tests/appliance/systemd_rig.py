"""A real systemd as PID 1, with the real units, in private user, mount, PID and network namespaces.

It runs without privilege, and sees its own /etc, /run, /tmp, /var and /opt. A tmpfs hides the machine's cgroups, so
device lists are not enforced. Only one user exists, so dispd is another name for the namespace's root.
"""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from public_copy import BORROWED, ROOT, as_user, public_folder, require
from service_rig import until, write_profile

SYSTEMD = Path("/lib/systemd/systemd")
NOBODY = 65534
WATCHDOG_SECONDS = 4

_UNPRIVILEGED = as_user(NOBODY, NOBODY) if os.geteuid() == 0 else []
_ENVIRONMENT = {"PATH": "/opt/dispd/current/bin:/usr/bin:/bin:/usr/sbin", "LANG": "C.UTF-8"}
_UNSHARE = ["unshare", "-Urmpnf", "--kill-child", "--mount-proc"]

_BOOT = """
test $$ = 1
files=$1 venv=$2 borrowed=$3
mount -n -t tmpfs rig /run
mount -n -t tmpfs rig /sys/fs/cgroup
mkdir -p /run/opt/borrowed /run/opt/dispd/current /run/empty /sys/fs/cgroup/systemd
mount -n --bind "$borrowed" /run/opt/borrowed
mount -n --bind "$venv" /run/opt/dispd/current
mount -n --rbind /run/opt /opt
mount -n --bind "$files/etc" /etc
for folder in /tmp /var/tmp /var/log /var/lib /var/cache /sys/fs/cgroup/systemd; do mount -n -t tmpfs rig $folder; done
mkdir -m 1777 /tmp/.X11-unix
mkdir /var/lib/xkb

tree=/sys/fs/cgroup/systemd$(grep :name=systemd: /proc/self/cgroup | cut -d: -f3)
for group in . init.scope system.slice system.slice/{journal.service,dispd.socket,dispd.service,dispd-x.service}; do
    mkdir -p "$tree/$group"
    ln -s /dev/null "$tree/$group/cgroup.procs"
done
export container=rig SYSTEMD_UNIT_PATH=/etc/systemd/system
export SYSTEMD_GENERATOR_PATH=/run/empty SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/run/empty
exec /lib/systemd/systemd --system --unit=journal.service --log-target=journal
"""

_TARGET = "[Unit]\nDefaultDependencies=no\n"
_FILES = {
    "passwd": "root:x:0:0::/root:/bin/sh\ndispd:x:0:0::/var/lib/dispd:/bin/false\n",
    "group": "root:x:0:\ndispd:x:0:\n",
    "machine-id": "d15bd" * 6 + "00\n",
    "systemd/journald.conf": "[Journal]\nStorage=volatile\nReadKMsg=no\nAudit=\n",
    "systemd/system/journal.service": _TARGET
    + "[Service]\nType=notify\nExecStart=/lib/systemd/systemd-journald\nStandardOutput=null\n",
    **{f"systemd/system/{name}.target": _TARGET for name in ("sysinit", "basic", "sockets", "shutdown")},
    # The namespace allows no further groups, and no test can wait for the real watchdog.
    "systemd/system/dispd.service.d/rig.conf": f"[Service]\nSupplementaryGroups=\nWatchdogSec={WATCHDOG_SECONDS}\n"
    "LimitCORE=0\n",
}


class Box:
    """Booted, with no unit of dispd started. `site` is its /etc/dispd, and `profile` the file that it runs."""

    def __init__(self, product):
        require(SYSTEMD, "unshare", "nsenter", "setpriv")
        if ":name=systemd:" not in Path("/proc/self/cgroup").read_text():
            pytest.skip("systemd accepts stand-in cgroups only on a kernel that has the version 1 hierarchy")
        if subprocess.run([*_UNPRIVILEGED, *_UNSHARE, "true"], capture_output=True).returncode:
            pytest.skip("this machine allows no unprivileged user namespaces")
        self._product = product
        self._process = self._init = None

    def __enter__(self):
        self._folder = public_folder()
        try:
            self._write_etc(self._folder / "etc")
            self._boot()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, *exception):
        try:
            print(self.run("journalctl", "-n", "80", check=False).stdout)  # shown if the test failed
        finally:
            self._close()

    def _write_etc(self, etc):
        for name, text in _FILES.items():
            (etc / name).parent.mkdir(parents=True, exist_ok=True)
            (etc / name).write_text(text)
        for name in ("ld.so.cache", "os-release"):
            shutil.copy(Path("/etc", name), etc)
        if Path("/etc/alternatives").is_dir():
            shutil.copytree("/etc/alternatives", etc / "alternatives", symlinks=True)
        shutil.copytree(ROOT / "systemd", etc / "systemd/system", dirs_exist_ok=True)
        self.site = etc / "dispd"
        (self.site / "profiles").mkdir(parents=True)
        self.profile = write_profile(self.site / "profiles/site.toml")
        self.configure(DISPD_OPTIONS="--headless")
        subprocess.run(["chmod", "-R", "go=rX", etc], check=True)

    def configure(self, **options):
        lines = "".join(f"{name}={value}\n" for name, value in options.items())
        (self.site / "dispd.conf").write_text((ROOT / "etc/dispd.conf").read_text() + lines)

    def _boot(self):
        log = self._folder / "boot.log"
        command = [*_UNPRIVILEGED, *_UNSHARE, "bash", "-euc", _BOOT, "boot", self._folder, self._product.venv, BORROWED]
        with log.open("w") as output:
            self._process = subprocess.Popen(
                command, env=_ENVIRONMENT, cwd="/", stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

        def is_up():
            assert self._process.poll() is None, log.read_text()
            children = subprocess.run(["pgrep", "-P", str(self._process.pid)], capture_output=True, text=True)
            self._init = children.stdout.strip()
            # Until it is systemd, its mounts are not all in place, and systemctl might reach the machine's own.
            if self._init and Path(f"/proc/{self._init}/comm").read_text() == "systemd\n":
                return self.run("systemctl", "is-active", "journal", check=False).returncode == 0
            return False

        until(is_up, 60, "systemd to boot")

    def _close(self):
        if self._process:
            self._process.kill()  # --kill-child passes it on to PID 1, and with that the namespace ends
            self._process.wait()
        shutil.rmtree(self._folder)

    def run(self, *command, check=True):
        enter = ["nsenter", "--target", self._init, "-U", "-m", "-p", "-n", "--preserve-credentials"]
        words = [str(word) for word in (*_UNPRIVILEGED, *enter, *command)]
        done = subprocess.run(words, env=_ENVIRONMENT, cwd="/", capture_output=True, text=True, timeout=120)
        assert not check or done.returncode == 0, f"{command} exited {done.returncode}: {done.stderr}"
        return done

    def unit(self, name="dispd.service"):
        return dict(line.split("=", 1) for line in self.run("systemctl", "show", "--all", name).stdout.splitlines())

    def wait_for(self, condition, name="dispd.service"):
        """The unit's properties, once `condition` holds of them."""
        deadline = time.monotonic() + 60
        while not condition(unit := self.unit(name)):
            assert time.monotonic() < deadline, f"{name} is {unit['ActiveState']}: {unit['StatusText']}"
            time.sleep(0.1)
        return unit

    def says(self, start):
        return self.wait_for(lambda unit: unit["StatusText"].startswith(start))

    def status(self):
        return json.loads(self.run("dispctl", "status", "--json").stdout)

    def journal(self, *matches):
        """The entries that match, once there is one."""
        lines = until(lambda: self.run("journalctl", "-o", "json", *matches).stdout, what=f"{matches} in the journal")
        return [json.loads(line) for line in lines.splitlines()]
