"""Writes DICOM files for the tests. The patient is made up."""

import io

import numpy as np
from pydicom import Dataset, encaps, uid
from pydicom.dataset import FileMetaDataset

PATIENT = "Quillfeather"


def dicom(stored, bits=None, syntax=uid.ExplicitVRLittleEndian, encode=None, colour=False, **tags):
    shape = stored.shape[:-1] if colour else stored.shape
    scan = item(PatientName=f"{PATIENT}^Zed", SOPClassUID=uid.CTImageStorage, SOPInstanceUID="1.2.3")
    scan.file_meta = FileMetaDataset()
    scan.file_meta.TransferSyntaxUID = syntax
    scan.Rows, scan.Columns = shape[-2:]
    scan.NumberOfFrames = shape[0] if len(shape) == 3 else 1
    scan.SamplesPerPixel, scan.PhotometricInterpretation = (3, "RGB") if colour else (1, "MONOCHROME2")
    scan.PlanarConfiguration = 0
    scan.BitsAllocated, scan.BitsStored = 8 * stored.itemsize, bits or 8 * stored.itemsize
    scan.HighBit, scan.PixelRepresentation = scan.BitsStored - 1, int(stored.dtype.kind == "i")
    if encode:
        scan.PixelData = encaps.encapsulate([bytes(encode(each)) for each in (stored if len(shape) == 3 else [stored])])
    else:
        scan.PixelData = (stored.view(f"u{stored.itemsize}") & 2**scan.BitsStored - 1).tobytes()
    scan.update(tags)
    scan.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def lookup_table(first, entries):
    table = Dataset()
    table.add_new("LUTDescriptor", "US", [len(entries), first % 65536, 16])
    table.add_new("LUTData", "OW", np.asarray(entries, "<u2").tobytes())
    return [table]
