"""Speed, memory and quality figures. Run them with `make bench`."""
