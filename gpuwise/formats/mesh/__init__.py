"""3D models that are lists of meshes."""
