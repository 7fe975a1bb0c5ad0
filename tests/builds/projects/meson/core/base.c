int base_part;
