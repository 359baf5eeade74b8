"""What a file holds: named meshes, and the materials that those names stand for."""
