"""The dimensions of buildings and of the people in them, in metres."""

# Someone can stand where there is this much clear height. Two floors over each other are further apart.
HEADROOM = 1.8
# Desks, worktops and counters are lower than this.
TALLEST_COUNTER = 1.3
