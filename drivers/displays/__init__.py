"""What is attached: EDIDs, connectors and modes."""
