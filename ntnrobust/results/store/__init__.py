"""Keeps a cube as a Zarr group, so that no kill, full disk or bad copy shows a wrong number.

Three rules make it safe. One run at a time holds the folder's lock. A file is replaced whole or not
at all. What marks a thing as complete is written last: a cell's `status`, or a growth's journal.

A run goes through these modules in order. `results.reader` uses the first three.

    folder      opens a folder on a disk or on S3, and locks it
    opening     reads the metadata, and gives a `stored_cube.StoredCube`
    damage      finds lost values, by `checksums` or, in a cube that has none, by `identities`
    backlog     works out what is left to do; `study_changes` compares the two studies
    update      mends the cube, and has `growth` give it the study's shape through the `journal`
    batch       packs finished cells, in the workers
    writer      writes those batches

They share `array_plan`, which lays out the arrays of a study, `chunk_grid`, which reads and writes
one chunk, and `metadata`, which does so for zarr.json. docs/cube.md describes the files.
"""
