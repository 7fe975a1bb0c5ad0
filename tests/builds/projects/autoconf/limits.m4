m4_define([RELAY_LIMIT], m4_eval([4 * 16]))
