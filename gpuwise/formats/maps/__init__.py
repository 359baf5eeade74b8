"""Maps: footprints and woods from OpenStreetMap and GeoJSON, and the ground under them."""
