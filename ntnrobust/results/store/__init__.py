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
one chunk, and `metadata`, which does so for zarr.json.

A run keeps these files in the folder of `status`, where zarr ignores them:

    _checksums/             an array with the checksums of each cell
    ntnrobust.lock          the lock; on S3, the lease, which is there only during a run
    ntnrobust.partial.*     a file on a disk, before it is renamed into place
    ntnrobust.adding        the new arrays of a growth, which go if it does not reach its journal
    ntnrobust.journal       the new metadata, which overrides that in place unless it is outdated
    ntnrobust.switch/       the old and new metadata on a disk, while links swap all of it at once
    ntnrobust.restressing   says that a cell with an `energy` has a whole design, and needs no solve
"""
