int h2_part;
