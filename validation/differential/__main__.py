import sys

from validation.differential.compare import main

if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
