int log_part;
