"""Configuration files that remember their lines, so that an error can point to one.

Read `documents` first, then `schema` for the parts of a pydantic model and `faults` for its
errors. `text`, `yamltree`, `xmltree` and `numbers` parse, and `shipped` finds presets by name.
"""
