"""The error that users see."""

_KEPT = 700  # characters at each end of a cause, which may quote any amount of a damaged file


class DispdError(Exception):
    """A fault that the user can mend: what is wrong, and what to do about it."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        if len(cause) > 2 * _KEPT:
            cause = f"{cause[:_KEPT]} … {cause[-_KEPT:]}"
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause.rstrip('.')}. {self.remedy}" if self.remedy else self.cause

    def within(self, place: str) -> "DispdError":
        """The same fault, with the file or key that it was found in."""
        return DispdError(f"{place}: {self.cause}", self.remedy)
