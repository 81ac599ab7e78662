"""Kinds of screens and lenses."""
