"""The command line: a thin layer over the jobs that the public API also runs."""
