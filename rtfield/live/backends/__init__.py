"""The ways to the sound card: JACK's own interface, and the checks on sound servers."""
