"""Acoular's microphone geometries."""

from rtfield.arrays.layouts.base import Layout
from rtfield.formats.config.xmltree import Element


def read(root: Element) -> Layout:
    if root.tag == "calib":
        raise root.error(
            "this is a calibration file, which holds no positions.", "Use the MicArray file."
        )
    if root.tag != "micarray":
        raise root.error(
            f"<{root.tag[:40]}> is not a layout that rtfield knows.",
            "It reads Acoular's <MicArray> and the SoundScape Renderer's <asdf>.",
        )
    return Layout(
        [[pos.number(axis) for axis in "xyz"] for pos in root.children if pos.tag == "pos"]
    )
