int plugin_part;
