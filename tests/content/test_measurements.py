"""DICOM, FITS, NumPy, EXR and instruments' TIFF files, as far as their values."""

import io
import logging
import sys
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pydicom
import pytest
import tifffile
from astropy.io import fits
from content.samples import load, refusal
from content.scans import PATIENT, dicom, item
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid

from dispd.render.content.windowing import windows_of

STACK = np.random.default_rng(0).integers(0, 4096, (2, 16, 24)).astype(np.uint16)
SIGNED = STACK.astype(np.int16) - 2048
COLOUR = np.stack([STACK[0], STACK[1], STACK[0, ::-1]], axis=-1)
PYDICOM_FILES = Path(pydicom.__file__).parent / "data/test_files"


def values(picture):
    return np.squeeze(np.array(picture.frames or [picture.pixels], float) * picture.tone.slope + picture.tone.intercept)


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.ImplicitVRLittleEndian, None),
        (uid.DeflatedExplicitVRLittleEndian, None),
        (uid.JPEGLosslessSV1, lambda frame: imagecodecs.ljpeg_encode(frame.view("u2") & 4095, bitspersample=12)),
        (uid.JPEGLSLossless, lambda frame: imagecodecs.jpegls_encode(frame.view("u2"))),
        (uid.JPEG2000Lossless, partial(imagecodecs.jpeg2k_encode, codecformat="j2k", bitspersample=12)),
    ],
)
@pytest.mark.parametrize("stored", [STACK, SIGNED], ids=["unsigned", "signed"])
def test_dicom_compressions(tmp_path, syntax, encode, stored):
    assert_array_equal(values(load(tmp_path / "IM0001", dicom(stored, 12, syntax, encode))), stored)


@pytest.mark.parametrize("name", ["RLE", "bigendian", "jp2klossless", "jpeg_ls_lossless", "padded"])
def test_pydicoms_compressed_samples_equal_their_original(name):
    original = np.frombuffer(pydicom.dcmread(PYDICOM_FILES / "MR_small.dcm").PixelData, "<i2").reshape(64, 64)
    assert_array_equal(values(load(PYDICOM_FILES / f"MR_small_{name}.dcm")), original)


@pytest.mark.parametrize("name", ["SC_rgb_jpeg_dcmtk", "SC_rgb_dcmtk_+eb+cr", "SC_rgb_jpeg_gdcm", "SC_rgb_rle"])
def test_pydicoms_colour_bars_start_with_red(name):
    assert_allclose(values(load(PYDICOM_FILES / f"{name}.dcm"))[2, 50], [255, 0, 0], atol=2)


def test_a_dicom_palette_and_a_file_without_a_preamble(tmp_path):
    tags = {"PhotometricInterpretation": "PALETTE COLOR"}
    for name, entries in (("Red", [0, 65535]), ("Green", [300, 400]), ("Blue", [7, 9000])):
        tags[f"{name}PaletteColorLookupTableDescriptor"] = [2, 0, 16]
        tags[f"{name}PaletteColorLookupTableData"] = np.array(entries, "<u2").tobytes()
    assert values(load(tmp_path / "a.dcm", dicom(np.uint8([[1, 0]]), **tags))).tolist() == [
        [65535, 400, 9000],
        [0, 300, 7],
    ]
    whole = dicom(SIGNED[0], syntax=uid.ImplicitVRLittleEndian, SpecificCharacterSet="ISO_IR 100")
    assert_array_equal(values(load(tmp_path / "old", whole[whole.index(b"\x08\0\x05\0") :])), SIGNED[0])


def test_an_enhanced_dicom_has_a_rescale_for_each_frame(tmp_path):
    each = [item(PixelValueTransformationSequence=[item(RescaleSlope=n, RescaleIntercept=-n)]) for n in (0.5, 3)]
    shared = item(
        FrameVOILUTSequence=[item(WindowCenter=40, WindowWidth=80)], PixelMeasuresSequence=[item(PixelSpacing=[2, 1])]
    )
    data = dicom(STACK, PerFrameFunctionalGroupsSequence=each, SharedFunctionalGroupsSequence=[shared])
    picture = load(tmp_path / "knee_lr.dcm", data)
    assert_allclose(values(picture), (STACK - 1.0) * [[[0.5]], [[3]]])
    assert (windows_of(picture).usual, picture.pixel_aspect, picture.quilt) == ((40, 80), 0.5, None)


def test_padding_is_left_out_of_the_automatic_window(tmp_path):
    scan = pydicom.dcmread(io.BytesIO(dicom(np.int16([[-2000, 0, 99, -2000]]))))
    scan.add_new("PixelPaddingValue", "SS", -2000)
    assert windows_of(load(tmp_path / "a.dcm", saved(scan.save_as))).usual == (50, 100)


def test_no_text_of_a_dicom_header_is_printed_logged_or_raised(tmp_path, capfd, caplog, recwarn):
    caplog.set_level(logging.DEBUG)
    good = dicom(STACK, WindowCenter="1234567890.1", WindowWidth=5, StudyInstanceUID="1.2345678901")
    messages = [str(load(tmp_path / "a.dcm", good.replace(b"1.2345678901", PATIENT.encode())))]
    for old in (b"1234567890.1", b"MONOCHROME2 ", b"1.2.840.1000"):
        messages.append(refusal(tmp_path / "a.dcm", good.replace(old, PATIENT.encode())))
    assert PATIENT not in repr([messages, capfd.readouterr(), caplog.text, [str(each.message) for each in recwarn]])


@pytest.mark.parametrize("kind", ["u1", "i1", ">u2", "i2", "i4", "u8", "f2", "f4", ">f8", "?"])
def test_numpy_arrays_of_every_type(tmp_path, kind):
    array = (STACK if "u" in kind else SIGNED).astype(kind)
    for each in (array, np.asfortranarray(array), array[0], np.stack([array] * 3, axis=-1)):
        assert_array_equal(values(load(tmp_path / "a.npy", saved(np.save, each))), each)
    assert_array_equal(values(load(tmp_path / "a.npz", saved(np.savez_compressed, array))), array)


@pytest.mark.parametrize(
    ("array", "window"),
    [(np.uint8([[9, 10]]), (127.5, 255)), ([[0.2, 0.3]], (0.5, 1)), ([[-5, 15]], (5, 20)), ([[70.0]], (70, 70))],
)
def test_the_usual_window_of_an_array(tmp_path, array, window):
    assert windows_of(load(tmp_path / "a.npy", saved(np.save, array))).usual == window


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (STACK, {"compression": "lzw", "predictor": True}),
        (STACK, {"imagej": True}),
        (SIGNED[0], {"byteorder": ">"}),
        (SIGNED.astype("f4") / 7, {"compression": "zlib", "predictor": True, "tile": (16, 16)}),
        (STACK[0].astype("u4") * 4001, {"bigtiff": True}),
        (COLOUR.astype("f2"), {"photometric": "rgb"}),
    ],
)
def test_instruments_tiffs(tmp_path, array, options):
    assert_array_equal(values(load(tmp_path / "a.tif", saved(tifffile.imwrite, array, **options))), array)


def test_a_planar_tiff_and_one_whose_zero_is_white(tmp_path):
    planar = saved(tifffile.imwrite, np.moveaxis(COLOUR, 2, 0), photometric="rgb", planarconfig="separate")
    assert_array_equal(values(load(tmp_path / "a.tif", planar)), COLOUR)
    assert load(tmp_path / "a.tif", saved(tifffile.imwrite, STACK[0], photometric="miniswhite")).tone.inverted


def test_fits_cubes_scaling_blanks_and_compression(tmp_path):
    assert_array_equal(values(load(tmp_path / "a.fits", saved(fits.PrimaryHDU(STACK).writeto))), STACK[:, ::-1])
    packed = fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(STACK[0])])
    assert_array_equal(values(load(tmp_path / "a.fz", saved(packed.writeto))), STACK[0, ::-1])
    unit = fits.PrimaryHDU(np.int16([[4, 8, 32767]]))
    unit.header.update(BSCALE=0.5, BZERO=100, BLANK=32767)
    picture = load(tmp_path / "a.fits", saved(unit.writeto))
    assert values(picture)[:2].tolist() == [102, 104] and values(picture)[2] < 0 and picture.tone.extent == (102, 104)


def exr(folder):
    OpenEXR.File({}, {"Y": STACK[0].astype("f4")}).write(str(folder / "whole.exr"))
    return (folder / "whole.exr").read_bytes()


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.dcm", lambda folder: dicom(STACK)),
        ("a.dcm", lambda folder: dicom(STACK, 16, uid.JPEGLSLossless, imagecodecs.jpegls_encode)),
        ("a.npy", lambda folder: saved(np.save, STACK)),
        ("a.fits", lambda folder: saved(fits.PrimaryHDU(np.tile(STACK, 30)).writeto)),
        ("a.tif", lambda folder: saved(tifffile.imwrite, SIGNED[0])),
        ("a.exr", exr),
    ],
)
@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, make, share):
    data = make(tmp_path)
    assert "cut short" in refusal(tmp_path / name, data[: int(share * len(data))])


def test_other_refusals(tmp_path):
    assert "complex" in refusal(tmp_path / "a.npy", saved(np.save, 1j * STACK))
    assert "objects" in refusal(tmp_path / "a.npy", saved(np.save, np.array([[None]])))
    assert "shape is (5,)" in refusal(tmp_path / "a.npy", saved(np.save, np.zeros(5)))
    assert "2 arrays" in refusal(tmp_path / "a.npz", saved(np.savez, STACK, STACK))
    assert "no image" in refusal(tmp_path / "a.fits", saved(fits.PrimaryHDU().writeto))
    assert "limit" in refusal(tmp_path / "a.dcm", dicom(STACK, NumberOfFrames=10**8))
    assert "from 1 to 2" in refusal(tmp_path / "a.dcm", dicom(STACK), frame=3)
    assert "video" in refusal(tmp_path / "a.dcm", dicom(STACK, 16, uid.MPEG4HP41, bytes))


@pytest.mark.parametrize(("name", "package"), [("a.dcm", "pydicom"), ("a.exr", "OpenEXR"), ("a.fits", "astropy.io")])
def test_a_missing_package_names_its_extra(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    assert "dispd[media]" in refusal(tmp_path / name, b"anything")
