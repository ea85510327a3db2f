"""Stands in for `python -m` or `python -c`. Its first argument is the socket of a fork server."""

import json
import os
import socket
import sys

with socket.socket(socket.AF_UNIX) as server:
    server.connect(sys.argv[1])
    socket.send_fds(server, [b"."], [0, 1, 2])
    request = sys.argv[2:], os.getcwd(), dict(os.environ)  # noqa: PTH109
    server.sendall(json.dumps(request).encode() + b"\n")
    sys.exit(server.recv(1)[0])
