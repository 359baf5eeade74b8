"""Building files with a shell of 20 x 10 m."""

import json
from itertools import pairwise

SHELL = [{"start": start, "end": end} for start, end in pairwise([[0, 0], [20, 0], [20, 10], [0, 10], [0, 0]])]


def storey(*walls, **keys):
    return {"level": 0, "height": 3, "walls": [*SHELL, *walls]} | keys


def building(*storeys, **keys):
    return {"type": "gpuwise-building", "format": 1, "storeys": list(storeys)} | keys


def write(folder, document):
    (folder / "building.json").write_text(json.dumps(document))
    return folder / "building.json"
