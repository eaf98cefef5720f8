"""One function over many tasks, on this machine's cores or on a Dask cluster."""

import asyncio
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from joblib import Parallel, cpu_count

from symdispatch.base.errors import InputError, SolverError, SymdispatchError
from symdispatch.base.feedback import inform, note
from symdispatch.base.parallel import interruptible
from symdispatch.base.words import argument

CONNECT_SECONDS = 10
_RESUME = "finished scenarios are kept, so run the command again"
_SAME = "Install the same symdispatch and Dask on the scheduler and on every worker"
_MUST_MATCH = ("dask", "distributed")  # Dask's protocol changes between releases
_SHOULD_MATCH = ("python", "numpy")

Answers = Generator[Any, None, None]


def on_cores(function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int | None) -> Answers:
    """Run the tasks in processes on this machine.

    Parameters
    ----------
    function, tasks
        It is called once with each task. Both must be picklable.
    jobs
        How many at once; None for one per core.

    Yields
    ------
    object
        The answers, in the order in which they finish.

    Raises
    ------
    SolverError
        If a process dies.
    """
    jobs = min(jobs or cpu_count(), len(tasks))
    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    answers = parallel(map(interruptible(function), tasks))
    try:
        # Not `yield from`, which would close the answers before the warning is silenced.
        for answer in answers:  # noqa: UP028
            yield answer
    except BrokenExecutor:
        raise SolverError(
            f"a worker died, perhaps short of memory; {_RESUME} with fewer {argument('jobs')}"
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
            answers.close()


def on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str, lost: Callable[[Any], Any]
) -> Answers:
    """Run the tasks on a Dask cluster.

    This uses Dask's own client, since joblib's back end for Dask waits for ever for a task that
    kills its workers.

    Parameters
    ----------
    function, tasks
        It is called once with each task. Both must be picklable.
    address
        The scheduler's.
    lost
        Gives the answer for a task that killed each worker it ran on.

    Yields
    ------
    object
        The answers, in the order in which they finish.

    Raises
    ------
    InputError
        If Dask is not installed, or no scheduler answers.
    SolverError
        If the cluster has another Dask or symdispatch, cannot run the work, or is lost.
    """
    if not find_spec("distributed"):
        raise InputError(
            f"{argument('scheduler')} needs Dask, from the extra [cluster]: "
            "run `pip install '.[cluster]'` in your clone of symdispatch"
        )
    from distributed import Client, KilledWorker, as_completed
    from distributed.versions import VersionMismatchWarning

    try:
        _check_versions(address)
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}); give the "
            "address that `dask scheduler` prints, such as tcp://HOST:8786"
        ) from None
    gone = SolverError(f"the scheduler at {address} was lost; {_RESUME}")
    with client:
        try:
            if not client.nthreads():
                inform("The scheduler has no workers yet; waiting for one")
                client.wait_for_workers(1)  # one of another Dask would die of its first task
            if differing := _check_versions(address):
                note(f"the cluster has another version of {differing}, so last digits may differ")
        except (CancelledError, OSError):
            raise gone from None
        pending = dict(zip(client.map(function, tasks, pure=False), tasks, strict=True))
        for future in as_completed(list(pending), loop=client.loop):
            task = pending.pop(future)
            try:
                answer = future.result()
            except KilledWorker:
                answer = lost(task)
            except (CancelledError, OSError):
                raise gone from None
            except SymdispatchError:
                raise
            except Exception as error:  # other versions fail in many ways
                cause = f"{type(error).__name__}: {error}".splitlines()[0].partition(". ")[0]
                raise SolverError(f"the cluster cannot run the work ({cause}). {_SAME}") from error
            future.release()  # or the workers would hold every answer until the end
            yield answer


def _check_versions(address: str) -> str:
    """Refuse another Dask, and name the other libraries that differ."""
    from distributed.versions import get_versions

    # In a thread of its own, since a notebook already runs an event loop in this one.
    with ThreadPoolExecutor(1) as thread:
        nodes = thread.submit(asyncio.run, _cluster_versions(address)).result()
    ours = get_versions()["packages"]
    for node, versions in nodes.items():
        for name in _MUST_MATCH:
            if (theirs := versions["packages"].get(name)) != ours[name]:
                raise SolverError(f"{node} has {name} {theirs}, not {ours[name]}. {_SAME}")
    packages = [versions["packages"] for versions in nodes.values()]
    return ", ".join(n for n in _SHOULD_MATCH if any(p.get(n) != ours[n] for p in packages))


async def _cluster_versions(address: str) -> dict[str, Any]:
    """Asked by plain calls, since a `Client` may not even connect to another version."""
    from distributed import Security, rpc

    security = Security().get_connection_args("client")
    async with (
        asyncio.timeout(2 * CONNECT_SECONDS),
        rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as scheduler,
    ):
        nodes = {f"the scheduler at {address}": await scheduler.versions()}
        # A busy or dead worker is no reason to stop.
        with suppress(TimeoutError):
            asking = scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
            workers = await asyncio.wait_for(asking, CONNECT_SECONDS)
            nodes |= {f"the worker at {worker}": answer for worker, answer in workers.items()}
    return nodes
