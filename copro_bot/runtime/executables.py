"""Finding a program such as git or gcc. The hook's early exit uses this, so it imports next to nothing."""

import os


def find_executable(name: str) -> str | None:
    """The full path of `name` on PATH, and never a file that a repository has put in the working directory.

    Given a bare name, Windows looks in the working directory first, and so does a PATH with `.` or an empty entry.
    """
    file = f"{name}.exe" if os.name == "nt" and not name.endswith(".exe") else name
    for folder in os.environ.get("PATH", os.defpath).split(os.pathsep):
        path = os.path.join(folder.strip('"'), file)
        if os.path.isabs(path) and os.path.isfile(path) and os.access(path, os.X_OK):
            return path
    return None
