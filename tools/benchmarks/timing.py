"""CPU time, which other programs on the machine disturb less than wall time."""

import time


def cpu_time(work):
    """Of all the process's threads."""
    start = time.process_time()
    work()
    return time.process_time() - start
