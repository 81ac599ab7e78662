"""A service that has been without its X server for long does not sit out its pause."""

import asyncio

import pytest
from x_rig import OWN_NUMBER, XServer

from dispd.daemon import supervisor
from dispd.daemon.events import Events
from dispd.daemon.shared_block import SharedBlock
from dispd.daemon.x_watch import XWatch


@pytest.mark.parametrize("form", [":{}", ":{}.0", "unix:{}"])
def test_each_return_is_seen_once(tmp_path, form):
    watch = XWatch(form.format(OWN_NUMBER))
    for name in ("first", "second"):
        assert not watch.has_returned()
        with XServer(tmp_path / name, [], number=OWN_NUMBER) as x:
            assert [watch.has_returned(), watch.has_returned()] == [True, False]
            x.kill()  # which leaves its socket's file behind


def test_the_server_s_return_ends_the_longest_pause(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", f":{OWN_NUMBER}")
    monkeypatch.setattr(supervisor, "_DELAYS", (3600.0,))

    async def until(check):
        async with asyncio.timeout(60):
            while not check():
                await asyncio.sleep(0.02)

    async def scenario():
        keeper = supervisor.Supervisor(SharedBlock(), Events(status=dict), headless=False, hang_seconds=30)
        running = asyncio.create_task(keeper.run())
        try:
            await until(lambda: "X server" in keeper.idle_reason())
            assert keeper.status() == {"state": "waiting", "pid": None, "restarts": 0}
            with XServer(tmp_path / "x", [(64, 32)], number=OWN_NUMBER):
                await until(lambda: "X server" not in keeper.idle_reason())
                assert keeper.status()["restarts"] == 1
        finally:
            running.cancel()
            await asyncio.wait([running])

    asyncio.run(scenario())
