"""Other tools' display calibrations: one module a format."""
