"""Turns tables of ground nodes into topologies in the local frame."""
