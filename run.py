"""Start seekdecode's command line, after setting up its dependencies if they are missing."""

import sys

import bootstrap

if __name__ == "__main__":
    bootstrap.ensure_dependencies()
    from sim.cli import main

    sys.exit(main())
