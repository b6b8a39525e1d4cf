"""The command line: options, reports and progress."""
