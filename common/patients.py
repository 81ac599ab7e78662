"""Tells medical images from other files. They are often named after their patient, so the service drops the name."""

DICOM_SUFFIXES = (".dcm", ".dicom", ".dic", ".ima")
MARK_BYTES = 132
NAMELESS = "image.dcm"


def has_dicom_mark(head: bytes) -> bool:
    """The standard's mark, or the first tag of an old file that has none."""
    return head[128:MARK_BYTES] == b"DICM" or head[:4] in (b"\x08\0\0\0", b"\x08\0\x05\0", b"\x08\0\x08\0")


def public_name(name: str, head: bytes = b"") -> str:
    """What a file may be called in the log and the status. `head` is its first MARK_BYTES, where they can be read."""
    return NAMELESS if name.lower().endswith(DICOM_SUFFIXES) or has_dicom_mark(head) else name
