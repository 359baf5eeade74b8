"""An upper bound on the score of any placement among a lattice of sites."""
