"""Schemes, solvers, error laws and topology generators, built in or the user's."""
