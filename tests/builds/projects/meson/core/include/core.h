extern int base_part;
