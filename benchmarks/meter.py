"""`meter.py RECORD COMMAND...` runs the command, and writes its seconds and peak memory to RECORD.

A process's peak starts at that of the one that spawned it, so the benchmark, which grows large, must not spawn it itself.
"""

import json
import os
import sys
import time

if __name__ == "__main__":
    record, *command = sys.argv[1:]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    cost = {"seconds": round(time.perf_counter() - started, 2), "peak_mb": round(usage.ru_maxrss / 1024)}
    with open(record, "w") as file:
        json.dump(cost, file)
    sys.exit(os.waitstatus_to_exitcode(status))
