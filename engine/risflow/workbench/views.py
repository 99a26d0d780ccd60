"""A draft as the page shows it: its diagram, and all that a click on a part of it reveals."""

from pathlib import PurePath

from ..catalogue.entries import text_of
from ..diagrams import content, steady
from ..diagrams.scene import Box, Branch, Frame, Label, Point, Scene, Wire
from ..drafts import faults, values, variants
from ..drafts.draft import Draft
from ..drafts.forms import Forms
from ..drafts.survey import Survey
from ..errors import InputError
from ..graph.groups import is_open, members_of
from ..graph.locate import type_name
from ..graph.model import Graph
from ..graph.scalars import is_number
from ..graph.variants import shown_variants
from ..planning.fitting import swapped_name
from ..results.labels import quantity
from ..results.names import key_of, value_texts
from .answering import Data


def draft_view(
    draft: Draft, variant: str, opened: list[str], before: steady.Layout | None, wish: Point | None
) -> Data:
    """A text that cannot be read at all has only ``faults``."""
    try:
        survey = Survey(draft, variant)
        scene = content.whole_scene(survey.form, survey.flat, opened)
    except InputError as error:
        return {"faults": [faults.located(fault, draft) for fault in faults.faults_of(error)]}
    layout = steady.lay_out(scene, before, wish)
    graph, flat = survey.graph, survey.flat
    forms = Forms(draft, survey.variant, survey.form, flat)
    shown = [part.path for part in scene.boxes if part.role != "port"]
    shown += [frame.path for frame in scene.frames if frame.role == "subgraph"]
    loops = [frame.path for frame in scene.frames if frame.role == "loop"]
    return {
        "title": graph.title,
        "description": graph.description,
        "variant": survey.variant,
        "variants": _variants(graph),
        "followers": list(forms.followers),
        "parameters": forms.parameters(),
        "settings": forms.settings(),
        "sweep": _sweep(graph),
        "sweepable": [*graph.params, *(k for k, v in flat.values.items() if is_number(v))],
        "blocks": {path: _block(path, survey, forms) for path in shown},
        "groups": {
            name: {"type": group["type"], "blocks": members_of(survey.form, name)}
            for name, group in survey.form.groups.items()
            if is_open(survey.form, name)
        },
        "loops": {path: forms.loop(path) for path in loops},
        "wires": dict(survey.wires()),
        "scene": _scene(scene),
        "layout": layout,
        "faults": survey.findings(),
    }


def _variants(graph: Graph) -> list[Data]:
    running = variants.running(graph)
    return [
        {"name": name, "label": str(graph.variants[name].get("label", "")), "runs": name in running}
        for name in shown_variants(graph)
    ]


def _sweep(graph: Graph) -> list[Data]:
    points = faults.sweep_of(graph)
    return [
        {
            "name": name,
            "text": values.sweep_text(written),
            "unit": quantity(name)[1],
            "points": _texts(points.get(name, [])),
        }
        for name, written in graph.sweep.items()
    ]


def _texts(points: list[object]) -> list[str]:
    texts = value_texts(points)
    return [texts[key_of(point)] for point in points]


def _block(path: str, survey: Survey, forms: Forms) -> Data:
    found, is_known = survey.flat.types.get(path), path in survey.ports
    name = PurePath(type_name(survey.flat.nodes[path].written if found is None else found)).name
    return {
        "type": name,
        "choice": swapped_name(name),
        "text": "" if found is None else text_of(found),
        "subgraph": isinstance(found, Graph),
        "fields": forms.block(path),
        "inputs": survey.inputs(path) if is_known else [],
        "outputs": survey.outputs(path) if is_known else [],
    }


def _scene(scene: Scene) -> Data:
    return {
        "size": scene.size,
        "boxes": map(_box, scene.boxes),
        "frames": [_part(frame, "role", "name", "path", "lines") for frame in scene.frames],
        "labels": [_part(label, "text", "feedback") for label in scene.labels],
        "branches": [_branch(wire, branch) for wire in scene.wires for branch in wire.branches],
    }


def _part(part: Box | Frame | Label, *keys: str) -> Data:
    return {key: getattr(part, key) for key in keys} | {"rect": list(part.rect)}


def _box(box: Box) -> Data:
    taps = zip(box.taps, box.tapped, strict=True)
    view = _part(box, "role", "name", "type", "path", "notes", "is_idle", "taps_above")
    return view | {"taps": [{"text": text, "wires": map(faults.name_of, k)} for text, k in taps]}


def _branch(wire: Wire, branch: Branch) -> Data:
    return {
        "path": branch.path,
        "feedback": wire.feedback,
        "fork": not wire.source.rect.holds(branch.path[0]),
        "ends": [wire.source.path, branch.target.path],
        "wires": map(faults.name_of, branch.links),
    }
