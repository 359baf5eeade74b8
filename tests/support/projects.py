"""Planners' projects, made from nothing. Each floor's picture is 300 x 200 pixels of 0.1 m.

A floor has a brick shell from (2, 2) to (22, 12), and a dry wall across it at x = 12.
"""

import io
import json
import zipfile

import numpy as np
from PIL import Image

SHELL = [(2, 2), (22, 2), (22, 12), (2, 12)]
WALLS = [*(("brick", SHELL[i], SHELL[(i + 1) % 4]) for i in range(4)), ("dry", (12, 2), (12, 12))]


def png():
    """White, with a black square from (2, 14) to (4, 16)."""
    picture = Image.new("L", (300, 200), 255)
    picture.paste(0, (20, 40, 40, 60))
    packed = io.BytesIO()
    picture.save(packed, "PNG")
    return packed.getvalue()


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data if isinstance(data, bytes | str) else json.dumps(data))
    return path


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def coord(x, y):
    return {"x": 10 * x, "y": 200 - 10 * y}


def located(floor, place):
    return {"floorPlanId": floor, "coord": coord(*place)}


def rates(two, five, six):
    by_band = {"SIX": six, "TWO": two, "FIVE": five}
    return {"propagationProperties": [{"band": band, "attenuationFactor": rate} for band, rate in by_band.items()]}


class Esx(dict):
    """Its tables by name. With the `old` keys, every band has the loss that is otherwise 5 GHz's."""

    def __init__(self, *, old=False):
        self.old = old
        dry = {"totalAttenuation": 4} if old else rates(20, 40, 60)
        brick = {"totalAttenuation": 9} if old else rates(30, 30, 30)
        self.add("wallTypes", id="dry", name="Wall, Dry", thickness=0.1, **dry)
        self.add("wallTypes", id="brick", name="Wall, Brick", thickness=0.3, **brick)
        self.add("floorTypes", id="slab", name="Office", **{"attenuationPerMeter": 30} if old else rates(20, 30, 40))
        self.add("attenuationAreaTypes", id="stock", name="Stock", **{"attenuation": 3} if old else rates(2, 3, 4))
        for band in ("TWO", "FIVE"):
            self.add("antennaTypes", id=band, frequencyBand=band, directional=False, maxGain=3)
        self.add_floor("ground", 0)
        self.add_access_point("West", "ground", (6, 7), channel=100)

    def add(self, table, **record):
        records = self.setdefault(table, [])
        records.append({"id": f"{table}{len(records)}", "status": "CREATED", **record})
        return records[-1]

    def add_floor(self, name, number, place=lambda x, y: (x, y)):
        """`place` says where a point of the building is on this floor's picture."""
        self.add("floorPlans", id=name, name=name, width=300, height=200, metersPerUnit=0.1, imageId="plan")
        stated = {"floorNumber": number, "height": 2.8, "thickness": 0.4, "floorTypeId": "slab"}
        self.add("buildingFloors", floorPlanId=name, buildingId="house", **stated)
        for kind, *ends in WALLS:
            first, second = (self.add("wallPoints", location=located(name, place(*end)))["id"] for end in ends)
            keys = {"point1Id": first, "point2Id": second} if self.old else {"wallPoints": [first, second]}
            self.add("wallSegments", wallTypeId=kind, **keys)
        marks = self.setdefault("referencePoints", [{"projections": []} for _ in range(3)])
        for mark, corner in zip(marks, SHELL, strict=False):
            mark["projections"].append(located(name, place(*corner)))

    def add_access_point(self, name, floor, place, channel, **radio):
        """Returns its 5 GHz radio. It has one at 2.4 GHz too, and Bluetooth."""
        owner = self.add("accessPoints", name=name, location=located(floor, place))["id"]
        shared = {"accessPointId": owner, "antennaHeight": 2.4, "radioTechnology": "IEEE802_11", "enabled": True}
        self.add("simulatedRadios", **shared | {"radioTechnology": "BLUETOOTH", "antennaTypeId": "TWO"})
        self.add("simulatedRadios", **shared, antennaTypeId="TWO", transmitPower=8, **self._tuned(6, 2437))
        five = {"antennaTypeId": "FIVE", "transmitPower": 14, **self._tuned(channel, 5000 + 5 * channel)}
        return self.add("simulatedRadios", **shared | five | radio)

    def _tuned(self, channel, megahertz):
        return {"channel": [channel]} if self.old else {"channelByCenterFrequencyDefinedNarrowChannels": [megahertz]}

    def add_area(self, table, corners, **keys):
        self.add(table, floorPlanId="ground", area=[coord(*corner) for corner in corners], **keys)

    def write(self, folder, **members):
        tables = {f"{name}.json": {name: records} for name, records in self.items()}
        return write_zip(folder / "house.esx", {"version": "2.0", "image-plan": png(), **tables, **members})


def coordinates(x, y, **z):
    units = {"pixels": 0.1, "meters": 1, "feet": 0.3048}
    place = {"x": x, "y": y, **z}
    return [
        {"coordinate_xyz": {axis: value / metres for axis, value in place.items()} | {"unit": unit}}
        for unit, metres in units.items()
    ]


def area(corners):
    return {"coordinates": [each for corner in corners for each in coordinates(*corner)]}


def openintent_floor(name):
    def point(x, y):
        return {"x": 10 * x, "y": 10 * y}

    return {
        "name": name,
        "map_uri": "file://images/the%20plan.png",
        "dimensions": [
            {"width": 300, "length": 200, "height": 28, "unit": "pixels"},
            {"width": 30, "length": 20, "height": 2.8, "unit": "meters"},
        ],
        "wall_segments": [
            {"wall_type": kind, "start_point": point(*a), "end_point": point(*b)} for kind, a, b in WALLS
        ],
    }


def openintent():
    radio = {"id": 0, "radio_function": "CLIENT_ACCESS", "band": "FREQ_5GHZ", "channel": 100, "transmit_power": 14}
    return {
        "openintent_version": "2.0.1",
        "floorplans": [openintent_floor("ground")],
        "wall_materials": [
            {"name": "dry", "thickness_m": 0.1, "rf_properties": {"attenuation_per_m": 40}},
            {"name": "brick", "rf_properties": {"attenuation_flat": 9}},
        ],
        "accesspoints": [
            {
                "name": "West",
                "floorplan_name": "ground",
                "coordinates": coordinates(6, 7, z=2.4),
                "dot11_radios": [radio],
                "antennas": [{"vendor": "a", "model": "b", "bands": [{"band": "FREQ_5GHZ", "gain": 3}]}],
            }
        ],
    }


def write_openintent(folder, document):
    members = {"about.json": {"made": "today"}, "export.json": document, "images/the plan.png": png()}
    return write_zip(folder / "house.zip", members)


def export(result, folder):
    """The OpenIntent document that a result is saved with, and each of its floors' pictures."""
    result.save(folder)
    with zipfile.ZipFile(folder / "openintent.zip") as archive:
        document = json.loads(archive.read("openintent.json"))
        names = [floor["map_uri"].removeprefix("file://") for floor in document["floorplans"]]
        return document, [Image.open(io.BytesIO(archive.read(name))) for name in names]


def ink_of(floor, picture):
    """The (N, 2) places in the model of the dark pixels in an exported floor's picture."""
    pixel = floor["dimensions"][1]["width"] / picture.width
    rows_from_the_bottom, columns = np.nonzero(np.asarray(picture)[::-1] < 128)
    corner = (floor["gpuwise"]["x"], floor["gpuwise"]["y"])
    return corner + (np.column_stack([columns, rows_from_the_bottom]) + 0.5) * pixel
