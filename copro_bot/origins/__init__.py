"""Where each macro, header and file comes from. The build is asked first, and spelling last."""
