"""Time whole commands, and make the inputs that the benchmarks share."""

import gzip
import os
import shutil
import subprocess
import sys
import tempfile
import time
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


def time_once(command: Sequence[object], environment: dict[str, str] | None = None) -> Timing:
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | (environment or {}),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            errors.seek(0)
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read().decode()}")
    return Timing(
        seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    )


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


def against(peer: str, seconds: float, timing: Timing) -> str:
    shown = f"{seconds:,.0f}" if seconds >= 20 else f"{seconds:.2f}"
    return f"{seconds / timing.seconds:,.1f} times faster than {peer} ({shown} s)"
