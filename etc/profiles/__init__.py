"""Ready profiles."""
