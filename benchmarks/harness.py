"""Time whole commands, and make the inputs that the benchmarks share."""

import gzip
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median


@dataclass(frozen=True)
class Timing:
    """Medians of the wall and processor seconds, and the greatest resident memory."""

    seconds: float
    cpu: float
    megabytes: float


@dataclass(frozen=True)
class Row:
    work: str
    timing: Timing | None
    comparison: str = ""


# A child starts with its parent's peak memory as its own, so a small process in between does the timing.
_TIMER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)
sys.exit(status != 0)
"""


def time_once(command: Sequence[object], environment: dict[str, str] | None = None) -> Timing:
    words = list(map(str, command))
    done = subprocess.run(
        [sys.executable, "-c", _TIMER, *words],
        capture_output=True,
        text=True,
        env=os.environ | (environment or {}),
        check=False,
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    return Timing(*map(float, done.stdout.split()))


@dataclass(frozen=True)
class Bench:
    shared: Path
    work: Path
    repeats: int

    def command(self, warehouse: str, *arguments: object, threads: int = 2) -> list[object]:
        return [
            Path(sys.executable).with_name("regdb"),
            "--warehouse",
            self.work / warehouse,
            "--threads",
            threads,
            *arguments,
        ]

    def run(self, warehouse: str, *arguments: object) -> str:
        return subprocess.run(
            list(map(str, self.command(warehouse, *arguments))), check=True, capture_output=True, text=True
        ).stdout

    def time(
        self,
        command: Sequence[object],
        before: Callable[[], object] = lambda: None,
        repeats: int | None = None,
    ) -> Timing:
        timings = []
        for _ in range(repeats or self.repeats):
            before()
            timings.append(time_once(command))
        return Timing(
            median(t.seconds for t in timings),
            median(t.cpu for t in timings),
            max(t.megabytes for t in timings),
        )

    def time_afresh(
        self, warehouse: str, *arguments: object, threads: int = 2, repeats: int | None = None
    ) -> Timing:
        """Time a command that can reuse no earlier work."""
        command = self.command(warehouse, *arguments, "--force", threads=threads)
        return self.time(command, lambda: self.run(warehouse, "drop", "cache"), repeats)

    def new_warehouse(self, name: str, *options: object) -> None:
        shutil.rmtree(self.work / name, ignore_errors=True)
        self.run(name, "init", *options)

    def maf(self, copies: int) -> Path:
        """The simulated 12-fly alignment over copies of chr2R. It is made once."""
        path = self.work / f"simulated_{copies}.maf"
        if not path.exists():
            command = [
                sys.executable,
                self.shared / "tools/simulate_maf.py",
                self.shared / "data/fly-chr2R/chr2R.fa.gz",
                "--copies",
                str(copies),
            ]
            with path.with_suffix(".partial").open("wb") as handle:
                subprocess.run(command, stdout=handle, check=True)
            path.with_suffix(".partial").rename(path)
        return path

    def gzipped_maf(self) -> Path:
        path = self.work / "simulated_1.maf.gz"
        if not path.exists():
            with self.maf(1).open("rb") as source, gzip.open(path.with_suffix(".partial"), "wb", 6) as target:
                shutil.copyfileobj(source, target)
            path.with_suffix(".partial").rename(path)
        return path

    def bed(self, name: str, lines: Sequence[str]) -> Path:
        (path := self.work / f"{name}.bed").write_text("".join(f"{line}\n" for line in lines))
        return path

    def enhancers(self, tissue: str) -> tuple[list[str], list[str]]:
        """The lines of one tissue's enhancers, and of all the others."""
        folder = self.shared / "data/fly-enhancers"
        members = (folder / f"sets/{tissue}.bed").read_text().splitlines()
        return members, [
            line for line in (folder / "enhancers.bed").read_text().splitlines() if line not in members
        ]

    def enhancer_warehouse(self) -> str:
        self.new_warehouse("enhancers", "--clade", "fly")
        self.run("enhancers", "ingest", "genome", self.shared / "data/fly-enhancers/dm6_partial.fa.gz")
        self.run(
            "enhancers", "ingest", "alignment", self.shared / "data/fly-enhancers/enhancers_11way.maf.gz"
        )
        return "enhancers"

    def arm_warehouse(self) -> str:
        self.new_warehouse("arm", "--clade", "fly")
        self.run("arm", "ingest", "genome", self.shared / "data/fly-chr2R/chr2R.fa.gz")
        return "arm"

    def simulated_warehouse(self) -> str:
        self.new_warehouse("simulated", "--clade", "fly")
        self.run("simulated", "ingest", "alignment", self.maf(1))
        self.run("simulated", "background")
        return "simulated"


def one_thread(row: Row, single: Timing) -> Row:
    assert row.timing is not None
    return Row(
        "The same on one thread",
        single,
        f"two threads are {single.seconds / row.timing.seconds:.2f} times as fast",
    )


def against(peer: str, seconds: float, timing: Timing) -> str:
    shown = f"{seconds:,.0f}" if seconds >= 20 else f"{seconds:.2f}"
    return f"{seconds / timing.seconds:,.1f} times faster than {peer} ({shown} s)"
