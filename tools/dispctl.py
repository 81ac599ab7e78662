"""The `dispctl` command."""

import os
import signal
import sys
from typing import NoReturn

from ..common.errors import DispdError
from ..common.text import printable

# Name, module and summary. A module is imported only when its command runs, so `status` pays for neither NumPy nor GL.
COMMANDS = {
    "show": (".commands.show", "Put a scene, a picture, a video or a playlist on the screens."),
    "pause": (".commands.pause", "Stop an animation, a video or a playlist where it is."),
    "resume": (".commands.resume", "Go on after a pause."),
    "seek": (".commands.seek", "Go to a time in an animation or a video."),
    "next": (".commands.next", "Go on to the playlist's next item."),
    "window": (".commands.window", "Choose which values and which frame of a picture are shown."),
    "status": (".commands.status", "Say what the service is doing."),
    "eye": (".commands.eye", "Set the viewer's position by hand."),
    "snapshot": (".commands.snapshot", "Save the frames that are being sent to the outputs."),
    "watch": (".commands.watch", "Print the service's events as they happen."),
    "profile": (".commands.profile", "List, check, apply, import and export profiles."),
    "calibrate": (".commands.calibrate", "Measure the display, and correct its profile."),
    "power": (".commands.power", "Switch projectors on and off, by PJLink."),
    "detect": (".commands.detect", "List the attached displays and trackers."),
    "identify": (".commands.identify", "Show each output's name on it."),
    "doctor": (".commands.doctor", "Check this machine, and say how to mend what is wrong."),
    "preview": (".commands.preview", "See the display as a person in front of it would."),
    "render": (".commands.render", "Draw content into PNG files, without a service."),
    "emulate": (".commands.emulate", "Play a moving head in a tracker's protocol, or a PJLink projector."),
    "record": (".commands.record", "Save the viewer's movements, to be replayed."),
    "bench": (".commands.bench", "Measure the pipeline's speed."),
    "manual": (".commands.manual", "Print the man page."),
    "completion": (".commands.completion", "Print a shell's completion script."),
}


def main() -> None:
    try:
        status = _run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        sys.exit(128 + signal.SIGPIPE)
    except DispdError as error:
        _fail(error)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(DispdError(f"{place}{error.strerror or error}", "Check the path, its permissions and the disk's space."))
    except MemoryError:
        _fail(DispdError("out of memory", "Close other programs, or use smaller content."))
    sys.exit(status)


def _run(arguments: list[str]) -> int:
    # Scripts poll this one, and importing click would take a third of its time.
    if arguments in (["status"], ["status", "--json"]):
        from ..client import Client
        from .status import print_status

        print_status(Client(), "--json" in arguments)
        return 0
    from .group import run

    return run(COMMANDS)


def _fail(error: DispdError) -> NoReturn:
    print(f"dispctl: {printable(str(error))}", file=sys.stderr)
    sys.exit(1)
