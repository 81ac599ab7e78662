"""Head trackers: one module a protocol."""
