"""Content formats."""
