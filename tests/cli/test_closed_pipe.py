import errno
import sys

import pytest

from ieml.cli import main


@pytest.mark.parametrize(
    ("platform", "error", "code"),
    [
        ("linux", BrokenPipeError(), 141),
        ("win32", OSError(errno.EINVAL, "Invalid argument"), 141),
        ("win32", OSError(errno.EINVAL, "Invalid argument", "what?.csv"), 1),
        ("linux", OSError(errno.EINVAL, "Invalid argument"), 1),
    ],
)
def test_a_closed_pipe_ends_the_command_quietly(platform, error, code, monkeypatch, tmp_path):
    def fail(arguments):
        monkeypatch.setattr(sys, "platform", platform)
        raise error

    monkeypatch.setattr("ieml.cli._compendium.fetch", fail)
    with (tmp_path / "output").open("w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        assert main(["fetch"]) == code
