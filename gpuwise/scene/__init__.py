"""From a file's meshes to a scene. `load` takes a model through these packages in turn:

1. `orientation`: its unit and its up axis.
2. `materials`: which objects belong to the building, and what absorbs by the metre.
3. `geometry`: the solids and edges that rays meet.
4. `floors`: where people stand indoors.
5. `receivers`: the ground outdoors, and the receivers on it or on the floors.

`cache` keeps the outcome for the next time.
"""
