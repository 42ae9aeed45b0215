"""The compiled step, and the built-in policies."""
