"""Time and memory of a job."""

import statistics
import subprocess
import sys
import time

# A child's peak counts its parent's memory at the fork, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_gigabytes(command):
    """The most memory that a command holds at once."""
    peak = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command], text=True)
    return int(peak.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e9


def median_seconds(job, rounds):
    def once():
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(rounds))
