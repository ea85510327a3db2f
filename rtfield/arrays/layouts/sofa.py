"""Positions from a SOFA file."""

from pathlib import Path

import numpy as np

from rtfield.arrays.layouts.base import Hints, Layout
from rtfield.errors import limits
from rtfield.formats.sofa import Sofa, open_sofa

_PARTS = {"receivers": ("Receiver", "Listener"), "emitters": ("Emitter", "Source")}


def read(path: Path, hints: Hints) -> Layout:
    with open_sofa(path) as sofa:
        part = hints.part or _usual_part(sofa, hints.role)
        if max(map(sofa.size, "MRE")) > limits.DOCUMENT_NODES:
            raise sofa.error("this file has far too many positions")
        if part == "sources":
            points = sofa.points("SourcePosition")[:, 0]
            return Layout(points.tolist(), {}, _is_unit(points), {"Part": part})
        element, body = _PARTS[part]
        # Receivers and emitters are given as seen from their body, which may be moved and turned.
        offsets = sofa.points(f"{element}Position", element[0])
        parts = offsets, sofa.axes(body), sofa.points(f"{body}Position")
        if any(np.ptp(values, axis=0).max() > 1e-9 for values in parts):
            raise sofa.error(
                f"its {part} move from one measurement to the next", "Choose another part."
            )
        points, center = offsets[0] @ parts[1][0], parts[2][0, 0]
        return Layout(
            points.tolist(), {"center": center.tolist()}, _is_unit(points), {"Part": part}
        )


def _usual_part(sofa: Sofa, role: str) -> str:
    if role in ("microphones", "references", "monitors"):
        return "receivers"
    counts = {"emitters": sofa.size("E"), "sources": len(sofa.points("SourcePosition"))}
    is_head = "HR" in sofa.attribute("SOFAConventions")
    if role != "loudspeakers" and not is_head:
        counts["receivers"] = sofa.size("R")
    several = [part for part, count in counts.items() if count > 1]
    if len(several) != 1:
        listed = ", ".join(f"{count} {part}" for part, count in counts.items())
        raise sofa.error(
            f"this file has {listed}",
            f"Say which to use: {{file: {sofa.path.name}, part: {(several or ['sources'])[0]}}}.",
        )
    return several[0]


def _is_unit(points: np.ndarray) -> bool:
    return bool(np.allclose(np.linalg.norm(points, axis=1), 1, rtol=0, atol=1e-9))
