"""From faults to findings: error, warning or note."""
