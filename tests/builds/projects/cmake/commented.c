int commented_part;
