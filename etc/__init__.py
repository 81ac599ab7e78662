"""Ready profiles and system configuration."""
