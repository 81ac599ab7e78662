"""The USB ids that matter to trackers."""

NATURALPOINT = 0x131D
POLHEMUS = 0x0F44
INTERSENSE = 0x0A94

TRACKIR_5 = (NATURALPOINT, 0x0159)
SUPPORTED = {TRACKIR_5: "TrackIR 5"}  # those driven over libusb; a serial tracker may be behind any bridge

_INSTEAD = 'Use a TrackIR 5 made since about 2016 (131d:0159), or a webcam through kind = "opentrack".'
_NEEDS_FIRMWARE = "needs NaturalPoint's firmware at every start, which dispd may not ship"
_OTHER_PROTOCOL = "speaks an older protocol, which dispd does not"
_NATURALPOINT_MODELS = {
    0x0105: ("SmartNav 3", _OTHER_PROTOCOL),
    0x0106: ("SmartNav 4", _NEEDS_FIRMWARE),
    0x0150: ("TrackIR 2", _OTHER_PROTOCOL),
    0x0155: ("TrackIR 3", _OTHER_PROTOCOL),
    0x0156: ("TrackIR 4", _NEEDS_FIRMWARE),
    0x0157: ("TrackIR 5, revision 1", _NEEDS_FIRMWARE),
    0x0158: ("TrackIR 5, revision 2", _NEEDS_FIRMWARE),
}
_POLHEMUS_MODELS = {
    "Fastrak": (0x0001, 0x0002, 0x0003),
    "Patriot": (0xEF11, 0xEF12, 0xEF20, 0xEF21),
    "Liberty": (0xFF11, 0xFF12, 0xFF20, 0xFF21),
    "G4": (0xCF01,),
}


def unsupported(vendor: int, product: int) -> tuple[str, str, str] | None:
    """For a tracker that cannot be driven over its USB cable: its name, the cause and the remedy."""
    ids = f"{vendor:04x}:{product:04x}"
    if vendor == NATURALPOINT and (vendor, product) not in SUPPORTED:
        name, cause = _NATURALPOINT_MODELS.get(product, ("NaturalPoint camera", "is a model that dispd does not know"))
        return name, f"the {name} ({ids}) {cause}", _INSTEAD
    if vendor == POLHEMUS:
        model = next((name for name, products in _POLHEMUS_MODELS.items() if product in products), "tracker")
        name = f"Polhemus {model}"
    elif vendor == INTERSENSE:
        name = "InterSense tracker"
    else:
        return None
    return name, f"the {name} ({ids}) is not driven over USB", "Use its RS-232 port, or a VRPN server."
