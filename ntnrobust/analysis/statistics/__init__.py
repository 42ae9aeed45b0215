"""The statistics: a cube in, a Dataset out, with one entry for each setting of the swept keys.

Only topologies are ever pooled. The designs of one topology face the same draws, so they are not
independent of each other.
"""
