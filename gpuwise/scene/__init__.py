"""From a file to what the tracer and the search need: surfaces with their slabs, floors and ground."""
