"""Stands in for a job that the run's server forks: `pipeline/warm.py` has the other side.

It is started for every job, so it imports nothing that takes time. Usage: ADDRESS ARGUMENT...
"""

import _socket
import sys

address, *argv = sys.argv[1:]
answer = b""
try:
    connection = _socket.socket(_socket.AF_UNIX)
    connection.connect(address)
    request = "\0".join(argv).encode(errors="surrogateescape")
    connection.sendall(len(request).to_bytes(8) + request)
    while more := connection.recv(2):
        answer += more
except OSError:
    pass
except KeyboardInterrupt:
    sys.exit(130)
if not answer:  # the job was not begun
    import os

    launcher = __file__.removesuffix("_ask.py") + "_launch.py"
    os.execv(sys.executable, [sys.executable, launcher, *argv])
sys.exit(answer[1] if answer[1:] else 1)  # without a status, the fork was killed
