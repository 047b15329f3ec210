"""`python -m vqtool`."""

from vqtool.cli import main

if __name__ == "__main__":
    main()
