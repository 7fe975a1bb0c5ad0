int select_part;
