"""Tables of a panel's response, as photometers and spreadsheets save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dispd.common.errors import DispdError
from dispd.render.response import light_of_codes
from dispd.render.response_table import read_response

LEVELS = [0, 51, 102, 153, 204, 255]
LIGHT = [0.5, 35.25, 160.5, 390.125, 735.0, 1200.5]


def table(row, header="", levels=LEVELS, light=LIGHT):
    return header + "".join(row.format(level, value) + "\n" for level, value in zip(levels, light, strict=True))


@pytest.mark.parametrize(
    "data",
    [
        table("{},{}").encode(),
        table("{1}").encode(),
        table("  {}   {}").encode(),
        table("{};{}", "sep=;\nMessung vom 3.4.\n\nGrauwert;Leuchtdichte\n").replace(".", ",").encode("cp1252"),
        table("{}\t{} cd/m²", "Instrument:\tLS-100\nPatches\t6\nDDL\tLv\n").replace("\n", "\r\n").encode("utf-16"),
        (table('"{}","{:,}",', "Level,Luminance (cd/m²),\n") + ",,\nMeasured by Pat\n").encode("utf-8-sig"),
        table("{1},0.31,0.33,{0}", "# by hand\nY,x,y,Grey\n", LEVELS[::-1], LIGHT[::-1]).encode(),
        table("{0},{0},{0},9,{1},9", "R,G,B,X,Y,Z\n").encode(),
        table("{1},{0}", "Luminance,Level\n(cd/m²),\n").encode(),
        table("{}%,{}", "IRE,nits\n", range(0, 101, 20)).encode(),
        table("{},{}", "level,fL\n", light=np.divide(LIGHT, 3.4262591)).encode(),
        (table("{},{}", light=np.add(LIGHT, 0.25)) + table("{},{}", light=np.add(LIGHT, -0.25))).encode(),
    ],
)
def test_one_table_in_many_forms(data):
    (curve,) = read_response(data).curves
    assert_allclose([curve.signals, curve.readings], [np.divide(LEVELS, 255), LIGHT])


def test_channels_by_their_headings_or_as_patches():
    rows = "".join(f"{level},{value / 4},{value},{value / 2}\n" for level, value in zip(LEVELS, LIGHT, strict=True))
    by_heading = read_response(f"code,Blue (cd/m2),Green (cd/m2),Red (cd/m2)\n{rows}".encode())
    assert [curve.readings[-1] for curve in by_heading.curves] == [600.25, 1200.5, 300.125]
    patches = read_response((table("{},0,0,{}", "R,G,B,Y\n") + table("0,{},0,{}") + table("0,0,{},{}")).encode())
    assert len(patches.curves) == 3 and patches.span == (0.5, 3600.5)


def test_eighteen_readings_describe_a_curve_that_is_no_gamma():
    def panel(signal):
        return 0.7 + 250 * (signal + 0.04 * np.sin(2 * np.pi * signal) * signal) ** 2.4 + 3 * signal

    measured = read_response(table("{},{}", "", range(0, 256, 15), panel(np.linspace(0, 1, 18))).encode())
    assert_allclose(0.7 + 253 * light_of_codes(measured, 256)[0, 15:], panel(np.arange(15, 256) / 255), rtol=0.02)


def test_a_photometers_noise_in_the_darks_is_evened_out():
    light = light_of_codes(read_response(table("{},{}", light=[0.51, 0.5, 40, 100, 200, 300]).encode()), 256)[0]
    assert (np.diff(light) >= 0).all() and (light[0], light[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows of numbers"),
        (table("{},{}").replace("160.5", "16O.5"), 'line 3: "16O.5" is not a number'),
        (table("{},{}").replace("160.5", ""), "line 3: a value is missing"),
        (table("{},{}").replace("160.5", "nan"), "line 3"),
        (table("{},{}").replace("160.5", "16.05"), "line 3 reads 16.05, less than the 35.25"),
        (table("{},{}").replace("0.5\n", "-0.5\n", 1), "line 1: the luminance is negative"),
        (table("{},{}").replace("255,1200.5\n", ""), "from 0 to 204"),
        (table("{},{}", "level,luminance\n").replace(".", ","), "semicolons"),
        (table("{},{}", light=[7] * 6), "too alike"),
        (table("{0},{1},{1}", "level,luminance 1,luminance 2\n"), "2 columns could"),
        (table("{}"), "no luminances"),
        (table("{},", "level,luminance\n"), "no luminances"),
        ("0,1\n255,100\n", "2 levels"),
    ],
)
def test_faults(text, words):
    with pytest.raises(DispdError, match=words):
        read_response(text.encode())
