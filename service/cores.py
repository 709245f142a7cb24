"""How much work can run side by side."""

import os


def usable_cores() -> int:
    """The cores that this process may run on, which in a container or a batch job can be few of many."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
