"""What `show` or a live client puts on: one act, or a run of them."""

from ..client import replies
from ..common.errors import DispdError
from .acts import Act, VideoAct


class Programme:
    """`act` is the one that is, or is about to be, on the screens. This base has no other."""

    is_abandoned = False  # by the client that fed it

    def __init__(self, name: str, act: Act) -> None:
        self.name, self.act = name, act
        self.warnings = act.warnings

    @property
    def may_fail_later(self) -> bool:
        return isinstance(self.act, VideoAct)

    def live_status(self) -> replies.Live | None:
        """None for content that is saved."""
        return None

    async def pass_over(self, error: DispdError) -> None:
        """The renderer has refused the opening act. Takes up another, or raises the error."""
        raise error

    async def close(self) -> None:
        await self.act.close()
