"""Studies of the estimators over many seeds. Each module is a command."""
