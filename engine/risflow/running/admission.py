"""Let a Dask worker take a task only if it would compute what the main process would.

This file reaches workers as text, which any Python can run, with or without risflow.
"""

import sys
from importlib import metadata


def versions() -> dict[str, str]:
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "risflow": metadata.version("risflow"),
    }


def objection(wanted: dict[str, str], digest: str) -> str | None:
    """What sets this process apart from one with these versions and this code, if anything."""
    try:
        import risflow  # noqa: F401  If it is missing, this error says so best.

        for name, version in versions().items():
            if version != wanted[name]:
                return f"it has {name} {version}, and this run has {wanted[name]}"
        from risflow.installation import code_digest
    except ImportError as error:
        return f"it cannot load risflow ({error})"
    if code_digest() != digest:
        return f"its risflow {wanted['risflow']} has other code than this run's"
    return None


def run_if_admitted(
    wanted: dict[str, str], digest: str, token: str, workload: bytes, task: bytes
) -> object:
    """The task's result, or else a sentence that names this worker and says why it is refused."""
    outcome: object = objection(wanted, digest)
    if not outcome:
        from risflow.running.remote import work

        outcome = work(token, workload, task)
    if not isinstance(outcome, str):
        return outcome
    from distributed import get_worker

    worker = get_worker()
    name = "" if worker.name == worker.address else f"{worker.name} "
    return f"The worker {name}at {worker.address} is refused: {outcome}."
