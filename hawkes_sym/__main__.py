"""`python -m hawkes_sym`."""

from hawkes_sym.cli.main import main

if __name__ == "__main__":
    main()
