"""Radio physics that knows no geometry: materials, slabs, antennas and stations."""
