"""A USB device's two bulk endpoints as a link, through libusb."""

import contextlib
from collections.abc import Iterator

from ...common.errors import DispdError
from .serial_link import Busy, forbidden

_READ_BYTES = 16_384
_WRITE_MILLISECONDS = 500


class UsbLink:
    def __init__(self, node: str, out_endpoint: int, in_endpoint: int) -> None:
        """`node` is /dev/bus/usb/BUS/ADDRESS."""
        self.device = node
        self._out, self._in = out_endpoint, in_endpoint
        try:
            import usb1

            usb1.loadLibrary()
        except (ImportError, OSError):
            raise DispdError("libusb is not installed", "Install the package libusb-1.0-0.") from None
        place = tuple(map(int, node.split("/")[-2:]))
        with self._explained(), contextlib.ExitStack() as stack:
            devices = stack.enter_context(usb1.USBContext()).getDeviceList(skip_on_error=True)
            device = next((each for each in devices if (each.getBusNumber(), each.getDeviceAddress()) == place), None)
            if device is None:
                raise usb1.USBErrorNoDevice
            self._handle = stack.enter_context(contextlib.closing(device.open()))
            if self._handle.getConfiguration() != 1:
                self._handle.setConfiguration(1)
            self._handle.claimInterface(0)  # closing the handle releases it
            self._opened = stack.pop_all()

    def read(self, timeout: float) -> list[bytes]:
        import usb1

        with self._explained():
            try:
                data = self._handle.bulkRead(self._in, _READ_BYTES, max(round(timeout * 1000), 1))
            except usb1.USBErrorTimeout as error:
                data = error.received
        return [bytes(data)] if data else []

    def write(self, data: bytes) -> None:
        with self._explained():
            self._handle.bulkWrite(self._out, data, _WRITE_MILLISECONDS)

    def close(self) -> None:
        self._opened.close()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        import usb1

        try:
            yield
        except usb1.USBErrorAccess:
            raise forbidden(self.device) from None
        except usb1.USBErrorBusy:
            raise Busy(f"{self.device} is in use", "Stop the program that has it open.") from None
        except usb1.USBErrorNoDevice:
            raise DispdError(f"{self.device} is not connected", "Plug it in.") from None
        except usb1.USBError as error:
            remedy = "Plug it in again, into a port of the computer or of a powered hub."
            raise DispdError(f"{self.device} does not respond ({error})", remedy) from None
