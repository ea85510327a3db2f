"""Play through a bank that the user names, which may need designing first.

`opening` turns a name into a bank. `files` renders recordings through it, and `live` plays it on
an audio device.
"""
