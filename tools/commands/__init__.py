"""The commands of dispctl, each imported only when it runs."""
