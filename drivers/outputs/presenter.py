"""The thread that puts one output's frames on its window, so that no other output waits for its vsync."""

import threading
import time

from ...common.opengl import GL
from ...common.outputs import Mode
from .fence import Fence
from .pacing import Pace
from .x11 import NO_WINDOW, Window, blit, glfw


class Presenter:
    """Owns a window's context. `progress` guards its state, and is notified whenever that changes."""

    def __init__(self, window: Window, mode: Mode, progress: threading.Condition, stereo: bool = False) -> None:
        self.window = window
        self.pace = Pace(mode.refresh, time.monotonic())
        self.pace.busy = True  # with the first, black frame
        self.failure: Exception | None = None
        self._size = mode.size
        self._stereo = stereo
        self._progress = progress
        self._next: tuple[int, int | None, Fence] | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="presenter", daemon=True)
        self._thread.start()

    def show(self, texture: int, right: int | None = None) -> None:
        """Call it from the context that drew the texture. It replaces a frame that has not been started."""
        fence = Fence()
        with self._progress:
            self._drop_next()
            self._next = texture, right, fence
            self.pace.busy = True
            self._progress.notify_all()

    def stop(self, timeout: float) -> bool:
        """Whether the thread has ended, after which the window may be destroyed."""
        with self._progress:
            self._drop_next()
            self._stopping = True
            self._progress.notify_all()
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def _drop_next(self) -> None:
        if self._next:
            self._next[2].delete()
            self._next = None

    def _run(self) -> None:
        glfw.make_context_current(self.window)
        try:
            glfw.swap_interval(1)
            GL.glClear(GL.GL_COLOR_BUFFER_BIT)
            self._swap()  # also starts the beat on a vertical blank
            while frame := self._take():
                texture, right, drawn = frame
                drawn.finish()
                if not self._stopping:  # or the texture may be gone
                    self._copy(texture, right)
                    self._swap()
        except Exception as error:
            with self._progress:
                self.failure = error
                self._progress.notify_all()
        finally:
            glfw.make_context_current(NO_WINDOW)

    def _copy(self, texture: int, right: int | None) -> None:
        if not self._stereo:
            blit(texture, self._size)
            return
        for buffer, image in ((GL.GL_BACK_LEFT, texture), (GL.GL_BACK_RIGHT, right or texture)):
            GL.glNamedFramebufferDrawBuffer(0, buffer)
            blit(image, self._size)

    def _take(self) -> tuple[int, int | None, Fence] | None:
        with self._progress:
            self._progress.wait_for(lambda: self._next or self._stopping)
            frame, self._next = self._next, None
            return frame

    def _swap(self) -> None:
        with self._progress:
            self.pace.start_swap(time.monotonic())
            self._progress.notify_all()
        glfw.swap_buffers(self.window)
        GL.glFinish()  # drivers queue swaps, which would add a frame or two of lag behind the viewer's head
        with self._progress:
            self.pace.end_swap(time.monotonic())
            self.pace.busy = self._next is not None
            self._progress.notify_all()
