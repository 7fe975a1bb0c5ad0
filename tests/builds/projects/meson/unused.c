int unused_part;
