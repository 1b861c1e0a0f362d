"""`python -m rtneuro`."""

from rtneuro.cli import main

if __name__ == "__main__":
    main()
