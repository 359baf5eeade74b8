"""DXF drawings: from their layers and blocks to walls, and from walls back to a drawing."""
