"""Decodes DICOM's pixels. This module is also a pydicom plugin, which gives it the JPEG family from imagecodecs."""

from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.pixels.decoders.base import get_decoder

from ...common.errors import DispdError
from .base import cut_short, needs_media

_PLUGIN = "dispd"
_JPEG = uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1
_JPEG_LS = uid.JPEGLSLossless, uid.JPEGLSNearLossless
_JPEG_2000 = uid.JPEG2000Lossless, uid.JPEG2000, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K

DECODER_DEPENDENCIES = dict.fromkeys((*_JPEG, *_JPEG_LS, *_JPEG_2000), ("imagecodecs",))


def decoded(header: Any) -> NDArray[Any]:
    """The stored values of all frames; colours as RGB."""
    if not header.file_meta.get("TransferSyntaxUID"):
        is_implicit, is_little = header.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little else uid.ExplicitVRBigEndian
        header.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if is_implicit else explicit
    syntax = header.file_meta.TransferSyntaxUID
    is_ours = syntax in DECODER_DEPENDENCIES
    if is_ours and not is_available(syntax):
        raise needs_media("compressed DICOM", "imagecodecs")
    try:
        decoder = _with_plugin(syntax) if is_ours else get_decoder(syntax)
    except NotImplementedError:
        raise DispdError(
            "its pixels are video, or compressed in a way that dispd cannot read",
            "Export it uncompressed, or as JPEG, JPEG-LS, JPEG 2000 or RLE.",
        ) from None
    return decoder.as_array(header, decoding_plugin=_PLUGIN if is_ours else "")[0]


@cache
def _with_plugin(syntax: str) -> Any:
    decoder = get_decoder(syntax)
    decoder.add_plugin(_PLUGIN, (__name__, "decode_frame"))
    return decoder


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES and find_spec("imagecodecs") is not None


def decode_frame(data: bytes, runner: Any) -> bytes:
    import imagecodecs

    # The header's shape is within the limits, and a frame that claims another is refused before it is decoded.
    shape = (runner.rows, runner.columns, runner.samples_per_pixel)[: 2 + (runner.samples_per_pixel > 1)]
    if runner.transfer_syntax in _JPEG:
        if b"\xff\xd9" not in data[-64:] and not data.rstrip(b"\0").endswith(b"\xff\xd9"):
            raise cut_short("a frame has no end")  # the decoder would fill it with grey
        # The header says what the colours are, and pydicom converts them.
        space = "YCbCr" if runner.photometric_interpretation.startswith("YBR") else "RGB"
        colours: dict[str, Any] = {"colorspace": space, "outcolorspace": space} if len(shape) == 3 else {}
        pixels = _into(imagecodecs.jpeg8_decode, data, shape, **colours)
    else:
        decode = imagecodecs.jpegls_decode if runner.transfer_syntax in _JPEG_LS else imagecodecs.jpeg2k_decode
        pixels = _into(decode, data, shape)
    runner.set_option("bits_allocated", 8 * pixels.itemsize)
    runner.set_option("planar_configuration", 0)
    return pixels.tobytes()


def _into(decode: Any, data: bytes, shape: tuple[int, ...], **options: Any) -> NDArray[Any]:
    """A buffer of bytes takes samples of any type, and bounds their number."""
    pixels: NDArray[Any] = decode(data, out=bytearray(4 * int(np.prod(shape))), **options)
    if pixels.shape != shape:
        raise ValueError("a frame's shape is not the header's")
    return pixels
