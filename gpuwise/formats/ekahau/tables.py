"""The tables of an Ekahau project, whose records refer to each other by id."""

import re
from posixpath import basename, dirname, join

from gpuwise.core.errors import InputError
from gpuwise.formats.projects.archive import Archive
from gpuwise.formats.projects.json_objects import JsonObject

BANDS = {"TWO": "2.4 GHz", "FIVE": "5 GHz", "SIX": "6 GHz"}
# These say nothing of the building or its radios.
_HOUSEKEEPING = {"project", "projectConfiguration", "projectHistorys", "images", "buildings"}


class Tables:
    """A project's tables. The table `name` is the file name.json, which is left out when it is empty."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._tables: dict[str, list[JsonObject]] = {}
        self._by_id: dict[str, dict[str, JsonObject]] = {}
        found = [name for name in archive.names if basename(name) in ("floorPlans.json", "project.json")]
        if not found:
            raise InputError(
                f"{archive.path}: it isn't an Ekahau project, or is from before Ekahau 10: it has no floorPlans.json. "
                "Save it again in a newer Ekahau."
            )
        # A project that was unpacked and zipped again may lie in a folder.
        self._folder = dirname(min(found, key=len))

    def _all(self, table: str) -> list[JsonObject]:
        if table not in self._tables:
            name = join(self._folder, f"{table}.json")
            document = self._archive.document(name) if name in self._archive else None
            if document is not None and table not in document:
                raise document.fault(f"lacks '{table}'")
            self._tables[table] = [] if document is None else document.children(table)
        return self._tables[table]

    def records(self, table: str) -> list[JsonObject]:
        return [record for record in self._all(table) if not _is_deleted(record)]

    def find(self, table: str, identity: str, asker: JsonObject) -> JsonObject | None:
        """The record with an id, or None if it has been deleted. A fault is laid at the `asker`."""
        if table not in self._by_id:
            self._by_id[table] = {record.text("id"): record for record in self._all(table)}
        record = self._by_id[table].get(identity)
        if record is None:
            raise asker.fault(f"refers to {identity[:40]!r}, which isn't in {table}.json")
        return None if _is_deleted(record) else record

    def type_of(self, asker: JsonObject, key: str, table: str) -> JsonObject:
        record = self.find(table, asker.text(key), asker)
        if record is None:
            raise asker.fault(f"refers to a type that has been deleted from {table}.json")
        return record

    def picture(self, identity: str) -> bytes | None:
        name = join(self._folder, f"image-{identity}")
        return self._archive.picture(name) if name in self._archive else None

    def unread(self) -> list[str]:
        """The other tables, in plain words. Each survey is a file, with its id in its name."""
        stems = [basename(name).removesuffix(".json") for name in self._archive.names if name.endswith(".json")]
        others = {stem.partition("-")[0] for stem in stems} - self._tables.keys() - _HOUSEKEEPING
        # Types are a catalogue, whether or not anything is of them.
        return sorted(re.sub(r"(?=[A-Z])", " ", name).lower() for name in others if not name.endswith("Types"))


def _is_deleted(record: JsonObject) -> bool:
    return record.text("status", "") == "DELETED"
