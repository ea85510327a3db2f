"""The files that people bring and take away.

`config` reads YAML, XML and text with line numbers for errors, `audio` reads and writes sound
files, and `banks` exchanges filters with other convolvers. `sofa` handles SOFA files, and
`signatures` names a file's format from its first bytes.
"""
