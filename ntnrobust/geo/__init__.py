"""Map frames, orbits, and how a flight fits its site: what `inputs` and the exports share."""
