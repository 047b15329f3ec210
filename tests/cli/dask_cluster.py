"""A real Dask scheduler and its workers, on loopback."""

import json
import subprocess
import sys

from tests.cli.running import ENVIRONMENT, wait_until


class Cluster:
    """Its processes work in `folder`, which is not the client's."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self.processes:
            process.kill()
            process.wait()

    def start_scheduler(self):
        record = self.folder / "scheduler.json"
        process = self._launch("scheduler", "--port", "0", "--scheduler-file", record)
        wait_until(lambda: record.exists() and record.read_text().rstrip().endswith("}"))
        self.address = json.loads(record.read_text())["address"]
        return process

    def start_worker(self):
        return self._launch("worker", self.address, "--no-nanny", "--nthreads", "2")

    def _launch(self, role, *arguments):
        place = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *place, *arguments]
        environment = {**ENVIRONMENT, "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]
