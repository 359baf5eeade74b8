"""The solids, edges and ground that rays meet, and cuts through them."""
