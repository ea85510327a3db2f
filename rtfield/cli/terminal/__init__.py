"""What the commands that use an audio device share: options, display, keys and summary."""
