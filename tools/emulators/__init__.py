"""Devices played in software, for trying a site without them."""
