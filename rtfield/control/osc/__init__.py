"""Open Sound Control over UDP. `server` receives and counts, and `packets` reads datagrams."""
