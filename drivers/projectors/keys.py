"""The [[pjlink]] tables of a profile. No error here may quote a password, since errors are logged."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Table, read_table, within
from ...common.text import decode_text
from ..trackers.network import Address, read_address

PORT = 4352
_MOST = 256
_MAX_PASSWORD_BYTES = 1024


class PjlinkTable(msgspec.Struct, frozen=True):
    address: str
    name: str | None = None
    password: str | None = None
    password_file: str | None = None
    on_at_start: bool = True
    off_at_stop: bool = True


@dataclass(frozen=True)
class Projector:
    name: str
    address: Address
    password: str | None = field(repr=False)
    on_at_start: bool
    off_at_stop: bool

    def describe(self) -> str:
        return f"projector {self.name}: PJLink at {self.address}" + ", with a password" * bool(self.password)


def read_projectors(tables: Sequence[Table], files: Bundle) -> tuple[Projector, ...]:
    if len(tables) > _MOST:
        raise DispdError(f"it has {len(tables)} [[pjlink]] tables", f"Give at most {_MOST}.")
    projectors: list[Projector] = []
    for number, table in enumerate(tables, 1):
        with within(f"pjlink {number}"):
            projector = _read(table, files)
            for other in projectors:
                if other.name.casefold() == projector.name.casefold():
                    raise DispdError(f'the name "{other.name}" is taken', "Give each projector its own name.")
                if other.address == projector.address:
                    raise DispdError(f'{other.address} is also that of "{other.name}"', "List each projector once.")
        projectors.append(projector)
    return tuple(projectors)


def _read(table: Table, files: Bundle) -> Projector:
    if not isinstance(table.get("password", ""), str):
        raise DispdError("password is not text", "Put it in quotes.")
    if "@" in str(table.get("address")):
        raise DispdError("address holds a login", "Give only the host there, and the password as password.")
    keys = read_table(table, PjlinkTable)
    if not keys.address.strip():
        raise DispdError("address is empty", "Give the projector's host name or IP address.")
    address = read_address(keys.address.strip(), PORT)
    name = keys.address.strip() if keys.name is None else keys.name
    if not (name.strip() and name.isprintable()):
        raise DispdError(f"name cannot be {name!r}", "Use printable characters.")
    password = keys.password
    if keys.password_file is not None:
        if password is not None:
            raise DispdError("it has both password and password_file", "Give only one of them.")
        password = decode_text(files.read(keys.password_file, _MAX_PASSWORD_BYTES)).strip("\n")
        if not password or "\n" in password:
            raise DispdError(f"{keys.password_file} is not one line", "Put the password in it, and nothing else.")
    return Projector(name, address, password or None, keys.on_at_start, keys.off_at_stop)
