"""Runs a program and measures it."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    # The JSON object that the program printed, or None if it failed or was stopped at the cap.
    report: dict[str, Any] | None


def run(command: list[str | Path], cap: float, *, may_fail: bool = False) -> Run:
    """Stops the program after `cap` seconds. A failure ends the benchmark, unless it may fail."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        timer = threading.Timer(cap, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode and seconds < cap and not may_fail:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{text}")
    # FreeCAD prints its progress before the object.
    report = None if process.returncode else json.loads(text[text.index("{") :])
    return Run(seconds, usage.ru_maxrss * 1024, report)


def median_run(command: list[str | Path], output: Path, cap: float, repeats: int = 5) -> Run:
    """The run of median time of a meso command that writes `output`."""
    runs = []
    for _ in range(repeats):
        output.unlink(missing_ok=True)
        runs.append(run([*command, "-o", output], cap))
    median = sorted(runs, key=lambda each: each.seconds)[repeats // 2]
    if median.report is None:
        raise SystemExit(f"{' '.join(map(str, command))} took over {cap} s")
    return median


def peer_python() -> Path:
    """A Python with the peers of requirements.txt, which it installs."""
    here = Path(__file__).resolve().parent
    peers = here.parents[1] / "build/peers"
    subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", peers], check=True)
    install = [peers / "bin/pip", "install", "--quiet", "-r", here / "requirements.txt"]
    subprocess.run(install, check=True)
    return peers / "bin/python"
