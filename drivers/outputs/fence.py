"""Knowing when the GPU has done what it was given."""

from ...common.opengl import GL


class Fence:
    """Marks the work given to the current context so far. Any context that shares with it may wait."""

    def __init__(self) -> None:
        self._sync = GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0)
        GL.glFlush()  # or another context could wait for ever

    def wait(self, timeout: float) -> bool:
        """Whether the work was done in time."""
        return bool(GL.glClientWaitSync(self._sync, 0, int(max(timeout, 0) * 1e9)) != GL.GL_TIMEOUT_EXPIRED)

    def delete(self) -> None:
        GL.glDeleteSync(self._sync)

    def finish(self) -> None:
        """Waits for as long as it takes, and deletes the fence."""
        while not self.wait(1.0):
            pass
        self.delete()
