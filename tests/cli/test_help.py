import pytest
from support import cli

from chainfront.cli.commands import app


@pytest.mark.parametrize("command", [command.name for command in app.registered_commands])
def test_every_command_explains_itself(command):
    result = cli(command, "--help")
    assert result.exit_code == 0
    assert f" {command} [OPTIONS]" in result.stdout.splitlines()[0]
    assert command in cli("--help").stdout
