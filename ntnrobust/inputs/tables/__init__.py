"""Reads a file of any kind into rows and columns, and works out what each column holds."""
