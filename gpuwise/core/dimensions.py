"""The dimensions of buildings and of what is in them, in metres and square metres.

What only one rule needs, or what depends on how a file was drawn, stands beside its rule.
"""

# What reaches less far than this into a storey belongs to the one below.
ANKLE_HEIGHT = 0.2
# Desks, worktops and counters are lower than this, and furniture is shorter than the next.
TALLEST_COUNTER = 1.3
LONGEST_FURNITURE = 3.0

# The clear height of the lowest attic. Anything lower is the void over a ceiling or under a floor.
LOWEST_ATTIC = 1.5
# Someone can stand where there is this much clear height. Two floors over each other are further apart.
HEADROOM = 1.8
# A storey's clear height, where neither the file nor the user states one.
USUAL_CLEAR_HEIGHT = 3.0
# No ceiling is looked for higher than this over its floor.
HIGHEST_CEILING = 100.0
# A floor's slab is seldom thicker than the first of these, and not even a raft is thicker than the second.
THICKEST_USUAL_SLAB = 0.7
THICKEST_SLAB = 2.0

DOOR_HEIGHT = 2.1
# A frame or a mullion takes up to this much between a leaf or a pane and the wall's face.
WIDEST_FRAME = 0.3
# The gaps in a wall: for one leaf; for a double door or a window; for a garage door, a loading bay or a shop front.
WIDEST_DOOR = 1.3
WIDEST_OPENING = 2.6
WIDEST_GATEWAY = 8.0

# Between the middle lines of its walls, a room is this wide. What is narrower is the inside of a wall, or a duct.
NARROWEST_ROOM = 0.8
# Between its walls' faces it is narrower by a partition.
NARROWEST_CLEAR_ROOM = 0.7

# A toilet has this area, and is listed as a room once it is known to be floor.
SMALLEST_CLOSET = 1.5
# A piece with less than this is not taken for floor on its own: it is a doorway or a recess.
SMALLEST_ROOM = 2.0
# A robot sees patches of up to this size through windows, so they are no floor.
SMALLEST_SCANNED_FLOOR = 4.0
# Lines in a picture that enclose less than this are a logo or a letter, and the picture is refused.
SMALLEST_PICTURED_FLOOR = 6.0
# A whole floor with less than this is read, with a warning that its unit may be wrong.
SMALLEST_USUAL_FLOOR = 10.0
# Only a city is longer than this.
LONGEST_BUILDING = 3000.0

# A face's slope is told by the upward part of its unit normal. Under this, within 6 degrees of plumb, it is upright.
UPRIGHT = 0.1
# A wall may lean by up to this, which is 14 degrees. A face that leans more is a roof.
LEANING_WALL = 0.25
# Over this, within 26 degrees of level, it is a floor, a ramp, a shelf or the ground.
LEVEL = 0.9
