"""One projector, over PJLink. Every wait is bounded, and none holds the event loop or its threads."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import AsyncIterator, Awaitable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TypeVar

import aiopjlink2 as pj

from ...common.errors import DispdError
from .keys import Projector

_ANSWER_SECONDS = 4.0

_T = TypeVar("_T")


class WrongPassword(DispdError):
    """Asking again soon would not help, and some projectors lock a client out for it."""


@dataclass(frozen=True)
class Reading:
    power: str = "unknown"  # or "off", "on", "warming", "cooling"
    lamp_hours: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


class Link:
    """It hangs up after each exchange, since many projectors serve one controller at a time."""

    def __init__(self, projector: Projector) -> None:
        self._projector = projector
        self._lookup: Future[str] | None = None
        self._known: tuple[str, pj.PJLink] | None = None  # it remembers which digest the projector takes

    async def read(self) -> Reading:
        async with self._talking() as link:
            try:
                power = (await link.power.get()).name.lower()
            except (pj.PJLinkNotReadyError, pj.PJLinkMalfunctionError):
                power = "unknown"
            levels = await _if_offered(link.errors.query()) or {}
            lamps = await _if_offered(link.lamps.status()) or []
        warnings, faults = (
            tuple(part.value for part, level in levels.items() if level is wanted)
            for wanted in (pj.Errors.Level.WARN, pj.Errors.Level.ERROR)
        )
        return Reading(power, tuple(hours for hours, _ in lamps if 0 <= hours < 10**6), warnings, faults)

    async def switch(self, on: bool) -> bool:
        """Says whether it took the order. It takes none while it warms up or cools down."""
        async with self._talking() as link:
            try:
                await (link.power.turn_on() if on else link.power.turn_off())
            except pj.PJLinkNotReadyError:
                state = await _if_offered(link.power.get())
                return state is not None and bool(state) == on
        return True

    @contextlib.asynccontextmanager
    async def _talking(self) -> AsyncIterator[pj.PJLink]:
        address, password = self._projector.address, self._projector.password
        host = await self._resolve()
        if self._known is None or self._known[0] != host:
            self._known = host, pj.PJLink(host, address.port, password, _ANSWER_SECONDS)
        try:
            async with self._known[1] as link:
                yield link
        except pj.PJLinkAuthenticationError:
            cause = "refuses the password" if password else "wants a password"
            remedy = "Set password to the PJLink one in its network menu, which may differ from its web login."
            raise WrongPassword(f"{address} {cause}", remedy) from None
        except pj.PJLinkConnectionError:
            remedy = "Check the address and the cable, and that PJLink and network standby are on in its menu."
            raise DispdError(f"{address} does not answer", remedy) from None
        except pj.PJLinkMalfunctionError:
            raise DispdError(f"{address} has failed, and takes no order", "See its lights and its manual.") from None
        except pj.PJLinkProjectorError:
            raise DispdError(f"{address} refuses the command", "Allow control by PJLink in its menu.") from None
        except pj.PJLinkError:  # its text may quote the other end, which is not to be trusted
            raise DispdError(f"{address} does not speak PJLink", "Check the address and the port.") from None

    async def _resolve(self) -> str:
        """In a thread that nobody joins: asyncio's own are few, and are waited for at exit."""
        host = self._projector.address.host
        if self._lookup is None or self._lookup.done():
            self._lookup = Future()
            self._lookup.set_running_or_notify_cancel()  # a wait that gives up leaves it for the next
            threading.Thread(target=_look_up, args=(host, self._lookup), daemon=True).start()
        found = ""
        with contextlib.suppress(TimeoutError):
            found = await asyncio.wait_for(asyncio.wrap_future(self._lookup), _ANSWER_SECONDS)
        if not found:
            raise DispdError(f'the name "{host}" cannot be looked up', "Check it, or give the IP address.")
        return found


def _look_up(host: str, result: Future[str]) -> None:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        found = []
    found.sort(key=lambda each: each[0] != socket.AF_INET)  # most projectors listen on IPv4 alone
    result.set_result(str(found[0][4][0]) if found else "")


async def _if_offered(query: Awaitable[_T]) -> _T | None:
    """A laser has no lamp, and some projectors say little in standby."""
    try:
        return await query
    except (pj.PJLinkProjectorError, pj.PJLinkUnexpectedValueError):
        return None
