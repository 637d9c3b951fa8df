"""`python -m pepcert`."""

from pepcert.cli.main import main

main()
