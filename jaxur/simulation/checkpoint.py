"""A study's progress on disk.

A study is a fixed sequence of runs of the engine, its *stages*. The file holds what each has made
of its first so many paths. It is known for the same study by its options, and by the values of each
stage's first paths, which tell apart functions of the user's that have one name.
"""

import contextlib
import dataclasses
import json
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

import jax
import numpy as np

from jaxur.runtime import archive, devices
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.atomic import FileInUseError
from jaxur.simulation import probes

# The next write waits this many times as long as the last one took, and at least a second.
TABLES = 2  # raised when a table takes the place of a simulated critical value

_PATIENCE = 50


@dataclasses.dataclass
class Stage:
    probe: np.ndarray
    done: int = 0
    state: tuple[np.ndarray, ...] = ()
    finished: bool = False  # if so, its state is its result


def _from_the_first_process(data: bytes | None) -> bytes | None:
    from jax.experimental.multihost_utils import broadcast_one_to_all

    size = int(broadcast_one_to_all(np.int32(-1 if data is None else len(data))))
    if size <= 0:
        return None if size else b""
    buffer = np.zeros(size, np.uint8) if data is None else np.frombuffer(data, np.uint8)
    return np.asarray(broadcast_one_to_all(buffer), np.uint8).tobytes()


def _is_keeper(on: tuple[Any, ...]) -> bool:
    """Return whether this process reads and writes the file. Of several, only the first does."""
    return not devices.span_processes(on) or jax.process_index() == 0


def _stored(path: Path, on: tuple[Any, ...]) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    data = path.read_bytes() if _is_keeper(on) and path.exists() else None
    data = _from_the_first_process(data) if devices.span_processes(on) else data
    return None if data is None else archive.read(path, data)


def are_near(a: Numeric, b: Numeric, tolerance: float) -> bool:
    """Return whether two sets of figures agree within a tolerance.

    It is for figures that jaxur worked out, which another release or machine may round otherwise.
    """
    if a is None or b is None or np.shape(a) != np.shape(b):
        return False
    return bool(np.allclose(a, b, tolerance, tolerance))


def header_of(path: Any, on: tuple[Any, ...]) -> dict[str, Any]:
    """Read a checkpoint file's header, which is empty if there is no file yet.

    It is for a study whose options depend on the file.
    """
    stored = _stored(archive.as_path("checkpoint", path), on)
    return stored[0] if stored else {}


class Checkpoint:
    """The file that holds a study's progress. A study keeps the format that it began in."""

    def __init__(self, path: Any, study: Mapping[str, Any], on: tuple[Any, ...]) -> None:
        self.path: Path = archive.as_path("checkpoint", path)
        self.study, self.stages = json.loads(json.dumps(study)), list[Stage]()
        self._reached, self._due, self._version = 0, 0.0, archive.VERSION
        self._writes, self._tables = _is_keeper(on), TABLES
        self.has_many_stages, self._is_behind = False, False
        if stored := _stored(self.path, on):
            self._restore(*stored)
        elif not self.path.absolute().parent.is_dir() and self._writes:
            raise ValueError(f"checkpoint: there is no folder {self.path.parent}")

    def _refuse(self, difference: str) -> None:
        raise ValueError(
            f"{self.path} is the checkpoint of a different study: {difference}. It was left as it "
            "is; give another path, or delete it to start afresh"
        )

    def refuse_as_damaged(self, fault: str) -> NoReturn:
        raise ValueError(
            f"{self.path} is damaged: {fault}. It was left as it is; give another path, or delete "
            "it to start afresh"
        )

    def _restore(self, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        if (kind := header["kind"]) != "checkpoint":
            raise ValueError(f"{self.path} holds a saved {kind}, and not a checkpoint")
        try:
            self._version, study = header["version"], dict(header["study"])
            self._tables = header.get("tables", 1)
            for i, (done, count, finished) in enumerate(header["stages"]):
                state = tuple(arrays[f"{i} state {j}"] for j in range(count))
                self.stages.append(Stage(arrays[f"{i} probe"], done, state, finished))
        except (KeyError, TypeError, ValueError):
            self.refuse_as_damaged("a part of it is missing")
        for name in self.study | study:
            theirs, ours = study.get(name), self.study.get(name)
            if theirs != ours and not (name == "critical_value" and are_near(theirs, ours, 1e-6)):
                self._refuse(f"its {name} is {theirs}, not {ours}")
        for stage in self.stages:
            if type(stage.done) is not int or type(stage.finished) is not bool:
                self.refuse_as_damaged("its record of the paths done cannot be read")
            if any(part.dtype.kind not in "biuf" for part in (stage.probe, *stage.state)):
                self.refuse_as_damaged("it holds arrays that are not of numbers")

    @property
    def upcoming(self) -> Stage | None:
        """The stage that an earlier run came to next, if it went further than this one has."""
        return self.stages[self._reached] if self.is_ahead else None

    @property
    def is_ahead(self) -> bool:
        """Whether an earlier run went further than this one has."""
        return self._reached < len(self.stages)

    def next_stage(self, first_values: np.ndarray, users: bool) -> Stage:
        """Return the study's next stage, new or restored, and raise if its first values differ.

        ``users`` says whether the values come from any code of the user's.
        """
        if self._reached == len(self.stages):
            self.stages.append(Stage(first_values))
        stage, self._reached = self.stages[self._reached], self._reached + 1
        if not probes.agree(stage.probe, first_values, users):
            self._refuse("its test or its process gave other values on the same draws")
        return stage

    @contextlib.contextmanager
    def through_many_stages(self) -> Iterator[None]:
        """Spare the file a write at the end of each stage, and bring it up to date on exit."""
        self.has_many_stages = True
        try:
            yield
        finally:
            if self._is_behind:
                self.write()

    def write(self, if_due: bool = False) -> None:
        """Save the progress. A file that another program holds draws a warning, not an error."""
        self._is_behind = if_due and time.monotonic() < self._due
        if not self._writes or self._is_behind:
            return
        start, arrays = time.monotonic(), {}
        for i, stage in enumerate(self.stages):
            arrays[f"{i} probe"] = stage.probe
            arrays |= {f"{i} state {j}": part for j, part in enumerate(stage.state)}
        header = {"kind": "checkpoint", "study": self.study, "versions": archive.versions()}
        header |= {"tables": self._tables}
        stages = [(stage.done, len(stage.state), stage.finished) for stage in self.stages]
        try:
            archive.write(self.path, header | {"stages": stages, "version": self._version}, arrays)
        except FileInUseError as error:
            effect = "The results are not affected, but the checkpoint lags until a write succeeds"
            warnings.warn(f"{error.strerror}. {effect}", stacklevel=1)
        self._due = time.monotonic() + max(_PATIENCE * (time.monotonic() - start), 1)
