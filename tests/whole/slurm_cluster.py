"""Run a command against a throw-away Slurm of one node.

Usage, as root: unshare --net --mount python slurm_cluster.py COMMAND...
The private namespaces keep the daemons on a loopback of their own, and /etc/slurm untouched.
"""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path


def configuration(folder):
    node = socket.gethostname().split(".")[0]
    settings = {
        "ClusterName": "test",
        "SlurmctldHost": f"{node}(127.0.0.1)",
        "SlurmUser": "root",
        "AuthInfo": f"socket={folder}/munge.socket",
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        "ProctrackType": "proctrack/linuxproc",  # there are no control groups to use
        "JobAcctGatherType": "jobacct_gather/linux",  # so memory is polled
        "JobAcctGatherFrequency": "task=1",
        "JobAcctGatherParams": "OverMemoryKill",
        "MailProg": "/bin/true",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "SchedulerParameters": "batch_sched_delay=0",
        "SlurmdParameters": "config_overrides",
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000",
        "PartitionName": "all Nodes=ALL Default=YES State=UP",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())


def wait_until(ready, log):
    deadline = time.monotonic() + 40
    while not ready():
        if time.monotonic() > deadline:
            sys.exit(f"Slurm did not start:\n{log.read_text()}")
        time.sleep(0.2)


def main(command):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        (folder / "slurm.conf").write_text(configuration(folder))
        log = folder / "daemons.log"
        for step in (
            "ip link set lo up",
            "ip address add 127.0.0.2/8 dev lo",  # name lookup wants a second address
            f"mount --bind {folder} /etc/slurm",  # job steps look nowhere else
            f"mungekey --create --keyfile {folder}/munge.key",
        ):
            subprocess.run(step.split(), check=True)

        def start(line):
            output = stack.enter_context(log.open("a"))
            daemon = stack.enter_context(
                subprocess.Popen(line.split(), stdout=output, stderr=output)
            )
            stack.callback(daemon.terminate)

        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        start(
            "munged --foreground " + " ".join(f"--{k} {folder}/munge.{v}" for k, v in files.items())
        )
        wait_until((folder / "munge.socket").exists, log)
        start("slurmctld -D")
        start("slurmd -D")
        wait_until(
            lambda: subprocess.getoutput("timeout 3 sinfo --noheader --format %t") == "idle", log
        )
        return subprocess.run(command, check=False, timeout=400).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
