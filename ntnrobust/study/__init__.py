"""Runs studies: the study file, its cells, the workers and the command line."""
