import json

import pytest

from drbp.cli import main


@pytest.fixture
def run(capsys):
    """Runs a command, checks its exit status, and returns its output or JSON and its errors."""

    def run(*arguments, status=0):
        try:
            assert main([str(argument) for argument in arguments]) == status
        except SystemExit as ended:
            assert ended.code == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments and not status else out, err

    return run
