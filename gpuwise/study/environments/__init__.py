"""Indoors and outdoors: two objects with the same few methods, which hold all that differs between them."""

from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Environment
from gpuwise.study.environments.indoors import Indoors
from gpuwise.study.environments.outdoors import Outdoors
from gpuwise.study.request.plan import Plan


def environment_of(scene: Scene, plan: Plan) -> Environment:
    return Outdoors(scene, plan) if scene.outdoor else Indoors(scene, plan)
