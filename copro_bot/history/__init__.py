"""Which commit brought in each finding, and which removed it.

Each commit is reviewed by itself (`outcome`), by workers here or on a cluster, and stored. `lifetimes` then follows the
findings through the commit graph, and `tracing` squares that with a scan of the tip. `mining` runs these steps.
"""
