"""Where the receivers are: over the floors, over the ground, or inside a map's buildings."""
