"""Chooses among a glTF file's animations, and reads their key frames."""

from collections.abc import Container, Sequence

import numpy as np

from ...common.errors import DispdError
from . import gltf_schema as schema
from .base import malformed
from .gltf_file import GltfFile
from .gltf_schema import lookup
from .limits import MAX_KEYS, check_count
from .mesh import unit
from .timeline import Channel, Path

_PATHS: dict[str, Path] = {"translation": "translation", "rotation": "rotation", "scale": "scale", "weights": "weights"}
_MOST_NAMED = 100

Act = dict[tuple[int, Path], schema.AnimationSampler]  # what plays at one time, by node and property


def chosen_acts(file: GltfFile, wanted: str | None, shown: Container[int], morphed: Container[int]) -> list[Act]:
    """Animations play together, except one that moves what an earlier one moves: that is an alternative to it."""
    animations = file.document.animations
    acts: list[Act] = []
    others: list[str] = []
    for index in _numbers(animations, wanted):
        animation = animations[index]
        samplers = {
            (target.node, _PATHS[target.path]): lookup(
                animation.samplers, channel.sampler, f"animations[{index}].samplers"
            )
            for channel in animation.channels
            if (target := channel.target).node is not None
            and target.path in _PATHS
            and target.node in (morphed if target.path == "weights" else shown)
        }
        if not samplers:
            if wanted is not None:
                file.warnings.append(f"the animation {animation.name or index} moves nothing that is shown")
        elif act := next((act for act in acts if act.keys().isdisjoint(samplers)), None):
            act |= samplers
        elif wanted is not None or not acts:
            acts.append(samplers)
        else:
            others.append(animation.name or str(index))
    if others:
        listed = ", ".join(others[:_MOST_NAMED]) + (", …" if len(others) > _MOST_NAMED else "")
        file.warnings.append(f"its other animations are not played ({listed}); choose one with --animation")
    accessors = file.document.accessors
    keys = sum(lookup(accessors, sampler.output, "accessors").count for act in acts for sampler in act.values())
    check_count(keys, MAX_KEYS, "animation keys", "Export it with fewer key frames.")
    return acts


def _numbers(animations: Sequence[schema.Animation], wanted: str | None) -> Sequence[int]:
    every = range(len(animations))
    if wanted is None:
        return every
    word = wanted.strip().casefold()
    names = [animation.name for animation in animations]
    found = (
        [index for index, name in enumerate(names) if name == wanted]
        or [index for index, name in enumerate(names) if name and name.strip().casefold() == word]
        or [index for index in every if str(index) == word]
    )
    if found:
        return found
    if word in ("all", "none"):
        return every if word == "all" else ()
    known = ", ".join(f'{index} "{name}"' if name else str(index) for index, name in enumerate(names[:_MOST_NAMED]))
    remedy = f"Use a name or a number ({known}), all or none." if names else "It has none: leave --animation out."
    raise DispdError(f'it has no animation "{wanted}"', remedy)


def read_channel(file: GltfFile, sampler: schema.AnimationSampler, path: Path, slots: range) -> Channel:
    """`slots` is the one joint that it moves, or the weights that it sets."""
    times = file.floats(sampler.input, "SCALAR")[:, 0].astype(np.float64)
    kind = {"rotation": "VEC4", "weights": "SCALAR"}.get(path, "VEC3")
    values = file.floats(sampler.output, kind).astype(np.float64)
    if not len(times) or (np.diff(times) < 0).any():
        raise malformed(f"accessors[{sampler.input}] should hold rising times of key frames")
    per_key = 3 if sampler.interpolation == "CUBICSPLINE" else 1
    if len(values) != per_key * len(times) * len(slots):
        raise malformed(f"accessors[{sampler.output}] has {len(values)} values for {len(times)} key frames")
    if path == "rotation" and per_key == 1:
        values = unit(values)
    return Channel(slots.start, path, sampler.interpolation, times, values.reshape(len(times), per_key, -1))
