"""Worker processes on this machine, one per slot, so that one's death costs the others nothing."""

import logging
import multiprocessing.connection
import os
import signal
import threading
import time
import warnings
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from types import SimpleNamespace
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import RisflowError, log, log_warning
from ..limits import ONE_THREAD
from .experiment import Workload
from .interrupts import children_ignoring_ctrl_c, uninterrupted
from .pickling import pack, unpack
from .tasks import PointBatch, TaskResult, Worker


def _can_fork() -> bool:
    """A fork saves a second of imports, but is safe only while no other thread may hold a lock."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


class Processes:
    """A task's future is its slot."""

    def __init__(self, workload: Workload, slots: int) -> None:
        self.workload, self.slots = workload, slots
        self.processes: dict[int, Any] = {}
        self.pipes: dict[int, Connection] = {}
        self.ended: dict[int, TaskResult | None] = {}
        try:
            self._start(range(slots))
        except BaseException:
            self.close()
            raise

    @cached_property
    def _packed(self) -> bytes:
        return pack(self.workload)

    def _start(self, slots: Collection[int]) -> None:
        fork = _can_fork()
        packed = None if fork else self._packed
        for slot in slots:
            self.pipes[slot], theirs = multiprocessing.Pipe()
            arguments = (os.getpid(), theirs, self.workload if fork else None)
            with uninterrupted():
                self.processes[slot] = (_forked if fork else _spawned)(arguments)
            theirs.close()
        if packed:  # Only now, since a worker reads once it has done its imports.
            for slot in slots:
                self._send(slot, packed)

    def _send(self, slot: int, message: object) -> None:
        with suppress(OSError):  # The worker has died, as ``wait`` will find.
            self.pipes[slot].send(message)

    def submit(self, slot: int, task: list[PointBatch]) -> int:
        if slot not in self.processes:
            self._start([slot])
        self._send(slot, task)
        return slot

    def wait(self, futures: Collection[int], seconds: float) -> Collection[int]:
        ready = multiprocessing.connection.wait([self.pipes[slot] for slot in futures], seconds)
        for slot in (slot for slot in futures if self.pipes[slot] in ready):
            try:
                message = self.pipes[slot].recv()
            except (EOFError, OSError):
                message = None
                self._stop(slot)
            if isinstance(message, RisflowError):
                raise message
            if isinstance(message, logging.LogRecord):
                log.log(message.levelno, message.getMessage())
            else:
                self.ended[slot] = message
        return list(self.ended)

    def result(self, slot: int, future: int) -> TaskResult | None:
        return self.ended.pop(slot)

    def _stop(self, slot: int) -> None:
        process = self.processes.pop(slot)
        if process.is_alive():
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.join()
        self.pipes.pop(slot).close()

    def close(self) -> None:
        for slot in list(self.processes):
            self._stop(slot)


def _forked(arguments: tuple[int, Connection, Workload | None]) -> Any:
    def serve() -> None:
        os.environ.update(ONE_THREAD)  # For the libraries that load later.
        threadpool_limits(1)
        _serve(*arguments)

    process = multiprocessing.get_context("fork").Process(target=serve)
    process.start()
    return process


def _spawned(arguments: tuple[object, ...]) -> Any:
    """loky, unlike multiprocessing, does not run the user's script again in the new process."""
    from loky.backend import get_context

    process = get_context().Process(target=_serve, args=arguments, env=ONE_THREAD)
    with children_ignoring_ctrl_c():
        process.start()
    return process


def _serve(parent: int, pipe: Connection, workload: Workload | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    log.handlers = [QueueHandler(SimpleNamespace(put_nowait=pipe.send))]
    log.propagate = False
    log.setLevel(logging.INFO)
    warnings.showwarning = log_warning
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        try:
            worker = Worker(workload or unpack(pipe.recv()))
        except RisflowError as error:
            pipe.send(error)
            return
        while True:
            pipe.send(worker.run(pipe.recv()))


def _leave_with(parent: int) -> None:
    """End this worker once the main process is gone, even after ``kill -9``."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
