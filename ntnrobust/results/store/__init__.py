"""How a cube is kept: folders, S3, writing and growth."""
