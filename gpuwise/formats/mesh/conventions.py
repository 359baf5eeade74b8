"""The thresholds that the readers share, so that a model means the same in every format."""

# A surface that stops less of the light than this is taken for glazing.
OPAQUE = 0.9
# A parent with more children than this is a layer or a storey, and its name says nothing of each child.
MOST_PARTS = 8
# A node counts as this many triangles more towards the limit, so that a flood of empty ones is refused.
NODE_COST = 10
