import os
import sys

if __name__ == "__main__":
    # `python -m` looks for modules in the current folder first, and that is the repository under review.
    if not sys.flags.safe_path and sys.path[0] in ("", os.getcwd()):
        del sys.path[0]

    from copro_bot.cli import main

    raise SystemExit(main())
