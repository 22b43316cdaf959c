"""`python -m rainwire` is the `rainwire` command."""

from rainwire.cli import main

if __name__ == "__main__":
    main()
