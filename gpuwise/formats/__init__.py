"""The files that people have, with a folder for each format. `suffixes` says which reader takes a file."""
