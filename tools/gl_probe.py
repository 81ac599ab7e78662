"""Tries the GL driver in a process of its own, since a bad one takes its process with it."""

import json
import signal
import subprocess
import sys

from ..common.errors import DispdError

_SECONDS = 60
_REINSTALL = "Reinstall the GPU's driver. Meanwhile LIBGL_ALWAYS_SOFTWARE=1 draws on the CPU."


def probe_gl(on_x: bool) -> str:
    """The driver's name and version, once it has drawn as the service would. Raises DispdError."""
    command = [sys.executable, "-P", "-m", __name__, "x" if on_x else "headless"]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise DispdError(f"the OpenGL driver hung for {_SECONDS} s", _REINSTALL) from None
    if done.returncode < 0:
        raise DispdError(f"the OpenGL driver crashed ({signal.strsignal(-done.returncode)})", _REINSTALL)
    try:
        answer = json.loads(done.stdout.splitlines()[-1])  # a driver may print before it
    except (IndexError, ValueError):
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DispdError(f"the OpenGL driver failed ({last_words or 'it gave no reason'})", _REINSTALL) from None
    if isinstance(answer, list):
        raise DispdError(*answer)
    return str(answer)


def _try_driver(on_x: bool) -> str:
    from ..common.opengl import GL
    from ..drivers.outputs.backends import open_outputs
    from ..render.gpu.objects import Store, clear, read_codes

    outputs = open_outputs(headless=not on_x)
    store = Store()
    texture = store.texture(GL.GL_RGBA8, (4, 4))
    clear(store.framebuffer(texture), (1, 0, 1))
    if not (read_codes(texture, (4, 4)) == (255, 0, 255)).all():
        raise DispdError("the OpenGL driver draws wrong pixels", _REINSTALL)
    name, version = (GL.glGetString(key).decode(errors="replace") for key in (GL.GL_RENDERER, GL.GL_VERSION))
    outputs.close()
    return f"{name}, OpenGL {version}"


if __name__ == "__main__":
    try:
        print("\n" + json.dumps(_try_driver(sys.argv[1] == "x")))
    except DispdError as error:
        print("\n" + json.dumps([error.cause, error.remedy]))
