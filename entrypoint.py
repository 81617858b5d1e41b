import os
import sys

from hubbot.github.action import main

if __name__ == "__main__":
    sys.exit(main(os.environ))
