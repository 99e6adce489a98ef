"""One module for each command, listed in `cli.COMMANDS`."""
