"""Devices: one module each."""
