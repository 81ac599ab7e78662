"""Tells medical images from other files, whose names may be shown and logged."""

DICOM_SUFFIXES = (".dcm", ".dicom", ".dic", ".ima")
MARK_BYTES = 132


def has_dicom_mark(head: bytes) -> bool:
    """The standard's mark, or the first tag of an old file that has none."""
    return head[128:MARK_BYTES] == b"DICM" or head[:4] in (b"\x08\0\0\0", b"\x08\0\x05\0", b"\x08\0\x08\0")
