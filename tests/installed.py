"""The installed command in a process of its own, as a user runs it."""

import os
import subprocess
import sysconfig
from pathlib import Path

from tests.conftest import Ran
from tests.ungated import ungated_command

SCRIPTS = Path(sysconfig.get_path("scripts"))
COMMAND = SCRIPTS / "neo4j-anonimos"


def installed(*arguments, **more):
    return installed_as_typed(*ungated_command(arguments), **more)


def installed_as_typed(*arguments, folder=None, env=None):
    ran = subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=folder, env=os.environ | (env or {}), capture_output=True, text=True
    )
    assert "Traceback" not in ran.stderr, ran.stderr
    return Ran(ran.returncode, ran.stdout, ran.stderr)
