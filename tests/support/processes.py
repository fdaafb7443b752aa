"""What a process and its descendants hold, from /proc."""

import re
from contextlib import suppress
from pathlib import Path


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def family(pid):
    children = []
    with suppress(OSError):  # the process has ended
        for task in list(Path(f"/proc/{pid}/task").iterdir()):
            with suppress(OSError):  # or the thread
                children += (task / "children").read_text().split()
    return [pid, *(member for child in children for member in family(int(child)))]


def analysts(daemon_pid):
    found = []
    for pid in family(daemon_pid):
        with suppress(OSError):  # it has ended
            found += [pid] * (b"daemon.analyst" in Path(f"/proc/{pid}/cmdline").read_bytes())
    return found


def usage(pid):
    """Resident MB, threads and open files, summed over the family."""
    resident_mb = threads = files = 0
    for member in family(pid):
        status = dict(re.findall(r"(\w+):\s+(\d+)", Path(f"/proc/{member}/status").read_text()))
        resident_mb += int(status["VmRSS"]) * 1024 / 1e6
        threads += int(status["Threads"])
        files += len(list(Path(f"/proc/{member}/fd").iterdir()))
    return resident_mb, threads, files
