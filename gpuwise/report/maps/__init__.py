"""Pictures of floors: signal maps, and plans by material."""
