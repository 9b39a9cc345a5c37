import sys

from afx.cli import program

if __name__ == "__main__":
    sys.exit(program())
