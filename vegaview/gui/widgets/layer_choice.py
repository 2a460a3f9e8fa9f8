"""The list of what can be shown of a scene: value, error, quality class, why missing, and every other dataset."""

from vegaview.render.false_colour import bands_of
from vegaview.render.style import MODES, VALUE, modes_of
from vegaview.series.scene import Scene

Key = tuple[str | None, str]
"""A layer (None for the product's own) and a mode."""


def layer_options(scene: Scene) -> dict[Key, str]:
    """What can be shown of a scene, each with its name."""
    roles = scene.roles()
    own = roles["value"]
    options: dict[Key, str] = {
        (None, mode): MODES[mode] if own.variable else f"{own.name}: {MODES[mode].lower()}" for mode in modes_of(roles)
    }
    listed = {own.name} | {
        layer.name for role, layer in roles.items() if role in ("error", "code") and "/" not in layer.name
    }
    if bands_of(scene):
        options[None, VALUE] = "False colour"
        listed.remove(own.name)
    return options | {(name, VALUE): name for name in sorted(scene.layers) if name not in listed}
