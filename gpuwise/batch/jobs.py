"""A study file, and the jobs that it expands to."""

import hashlib
import itertools
import json
import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike, absolute
from gpuwise.core.schema import Lower, Table, read_toml, validate
from gpuwise.study.request.from_result import PHYSICS_UP_TO_1_1
from gpuwise.study.request.plan import Text, anchor_paths, with_texts
from gpuwise.study.request.sources import Request, read_base, request_of

MAX_JOBS = 100_000


class StudyFile(Table):
    """A batch's study. Every plan, or model, runs with `settings` and every combination of the values in `sweep`."""

    plans: list[Text] = Field(min_length=1)
    command: Annotated[Literal["optimize", "predict"], Lower] = "optimize"
    settings: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """One run of a batch.

    `fingerprint` stands for its settings. Paths in it start from the study's folder, so that the folder can move.
    If it asks for the physics of releases 1.0 and 1.1, `earlier_fingerprint` is what they gave it.
    """

    name: str
    request: Request
    swept: Mapping[str, str]
    fingerprint: str
    earlier_fingerprint: str | None = None


def read_jobs(study: PathLike | Mapping[str, Any]) -> tuple[list[Job], Path]:
    """Expand a study into its jobs. With them comes the folder that its paths start from."""
    where, data = ("the study", dict(study)) if isinstance(study, Mapping) else (study, read_toml(Path(study)))
    home = absolute(Path() if isinstance(study, Mapping) else Path(study).parent)
    table = validate(StudyFile, data, where)
    count = len(table.plans) * math.prod(map(len, table.sweep.values()))
    if count > MAX_JOBS:
        raise InputError(f"{where}: it makes {count:,} jobs, over the limit of {MAX_JOBS:,}. Sweep fewer values.")
    is_search = table.command == "optimize"
    stems = Counter(Path(source).stem.casefold() for source in table.plans)
    jobs = []
    for source in table.plans:
        base = read_base([home / source], is_search=is_search)
        label = Path(source).stem if stems[Path(source).stem.casefold()] == 1 else source
        for values in itertools.product(*table.sweep.values()):
            chosen = dict(zip(table.sweep, values, strict=True))
            swept = {
                key: value if isinstance(value, str) else json.dumps(value, default=str)
                for key, value in chosen.items()
            }
            name = _folder_name(",".join([label, *(f"{key}={value}" for key, value in swept.items())]))
            layers = [anchor_paths(table.settings, home), anchor_paths(chosen, home)]
            request = request_of(base, layers, is_search=is_search, where=f"{where}, job {name}")
            fingerprint = _fingerprint(table.command, request, home)
            is_as_earlier = all(getattr(request.plan, key) == value for key, value in PHYSICS_UP_TO_1_1.items())
            earlier = _fingerprint(table.command, request, home, set(PHYSICS_UP_TO_1_1)) if is_as_earlier else None
            jobs.append(Job(name, request, {"plan": source, **swept}, fingerprint, earlier))
    name, times = Counter(job.name.casefold() for job in jobs).most_common(1)[0]
    if times > 1:
        raise InputError(f"{where}: the job {name} comes {times} times. List each plan and each value once.")
    return jobs, home


def relative(path: PathLike, home: Path) -> str:
    return Path(os.path.relpath(path, home)).as_posix()


def _fingerprint(command: str, request: Request, home: Path, left_out: set[str] | None = None) -> str:
    # Without the defaults, so that a key that a later release adds changes no fingerprint.
    settings = request.plan.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
    settings |= {"keeps_project": True} if request.keeps_project else {}
    portable = with_texts(settings, lambda text: relative(text, home) if Path(text).is_absolute() else text)
    return hashlib.sha256(json.dumps([command, portable], sort_keys=True).encode()).hexdigest()


def _folder_name(text: str) -> str:
    """The text if any file system would take it; otherwise something like it that is still its own."""
    safe = re.sub(r"[^\w.,=+-]+", "_", text, flags=re.ASCII).strip(".")
    return (
        text if safe == text and len(text) <= 120 else f"{safe[:100]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    )
