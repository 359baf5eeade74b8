"""building.json: a `Building` as a file that can be written and mended by hand."""
