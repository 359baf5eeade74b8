"""Whether a study is furnished, where its materials say so."""

from dataclasses import replace

from gpuwise.scene.scene import Scene
from gpuwise.study.request.sources import Request


def with_materials_furnishing(request: Request, scene: Scene) -> Request:
    """Take `furnished` from the materials file, unless the plan states it.

    Walls that were fitted without furniture already hold its loss, so adding it would count it twice.
    """
    stated = (scene.options["materials"] or {}).get("furnished")
    if stated is None or "furnished" in request.plan.model_fields_set:
        return request
    return replace(request, plan=request.plan.model_copy(update={"furnished": stated}))
