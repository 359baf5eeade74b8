"""From a drawing's lines to walls, whichever format the lines came in."""
