"""Calling a library in a child process, where a damaged file can crash it without harm.

The child runs this file as a script. Unlike with ``multiprocessing``, the user's own script is
not run again, and arrays come back without a second copy.
"""

import atexit
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Any

_KILLED = -9  # by SIGKILL, which is how a system that is out of memory ends a process

# Starting a child takes as long as reading hundreds of small files, so idle ones are reused.
_idle_children: list[Popen] = []


def call_in_child(call: Callable[[], Any]) -> Any:
    """Return, raise and warn as a picklable call does; raise `ChildProcessError` if it crashes."""
    child = _take_child()
    assert child.stdin is not None and child.stdout is not None
    try:
        child.stdin.write(pickle.dumps(call))
        child.stdin.flush()
        answer, messages = pickle.load(child.stdout)
    except BaseException as error:
        # After an interrupt, the child's late answer would be taken for that of the next call.
        has_ended = isinstance(error, EOFError | pickle.UnpicklingError)
        was_killed = has_ended and _exit_code(child) == _KILLED
        _kill(child)
        if was_killed:
            raise MemoryError from None
        if has_ended:
            raise ChildProcessError("the reader crashed.") from None
        raise
    _idle_children.append(child)
    for message in messages:
        warnings.warn(message, stacklevel=2)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _exit_code(child: Popen) -> int | None:
    with suppress(TimeoutExpired):
        return child.wait(timeout=5)
    return None


def _take_child() -> Popen:
    with suppress(IndexError):
        child = _idle_children.pop()
        if child.poll() is None:  # it is still running
            return child
    same_imports = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", __file__]
    return Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=same_imports)


def _kill(*children: Popen) -> None:
    for child in children:
        with suppress(OSError), child:  # closes the pipes, which may be broken, and waits
            child.kill()


atexit.register(lambda: _kill(*_idle_children))


def _answer(call: Callable[[], Any]) -> None:
    with warnings.catch_warnings(record=True) as caught:
        try:
            answer = call()
        except Exception as error:
            answer = error
    for_programmers = DeprecationWarning | FutureWarning
    messages = [
        str(item.message) for item in caught if not issubclass(item.category, for_programmers)
    ]
    pickle.dump((answer, messages), sys.stdout.buffer, protocol=5)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError):  # the parent has ended
        while True:
            _answer(pickle.load(sys.stdin.buffer))
