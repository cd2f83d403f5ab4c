"""``python -m dtwf_hpc`` is the ``dtwf-hpc`` command."""

from dtwf_hpc.cli.main import main

if __name__ == "__main__":
    main()
