"""`python -m letkf_core` is the `letkf` command."""

from letkf_core.cli.main import main

if __name__ == "__main__":
    main()
