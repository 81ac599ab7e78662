"""A kiosk: one file draws people in, and another is shown while a tracker sees somebody.

Usage: python kiosk.py WHILE_ALONE WHILE_WATCHED
"""

import sys

from dispd.client import Client, DispdError, Status, Unreachable


def is_watched(status: Status) -> bool:
    is_tracked = any(tracker["state"] == "tracking" for tracker in status["trackers"])
    return is_tracked or status["viewer"]["source"] == "manual"  # so that `dispctl eye` can stand in for a visitor


def main(while_alone: str, while_watched: str) -> None:
    with Client() as client:
        showing = None
        for event in client.watch():
            wanted = while_watched if is_watched(event["status"]) else while_alone
            if wanted != showing:
                showing = wanted
                try:
                    client.show(wanted)
                except Unreachable:
                    raise
                except DispdError as error:  # the screens keep what they had
                    print(error, file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
