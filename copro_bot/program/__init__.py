"""Files read as their programs compile them: who includes and who defines."""
