"""Keeps Python away from umockdev's lstat of links in /dev, which aborts if another thread uses a path meanwhile."""

import os
import stat

_lstat = os.lstat


def lstat(path, **options):
    if not (str(path).startswith("/dev/") and "UMOCKDEV_DIR" in os.environ):
        return _lstat(path, **options)
    in_testbed = os.environ["UMOCKDEV_DIR"] + str(path)
    try:
        found = _lstat(in_testbed)
    except FileNotFoundError:
        return _lstat(path)
    # A link to a real terminal is how umockdev makes a device node.
    is_link = stat.S_ISLNK(found.st_mode) and not os.readlink(in_testbed).startswith("/dev/")  # noqa: PTH115
    return found if is_link else os.stat(path)  # noqa: PTH116


os.lstat = lstat
