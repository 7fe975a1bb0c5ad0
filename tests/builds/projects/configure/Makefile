include config.mk

relay: $(OBJECTS)
	$(CC) -o $@ $(OBJECTS)
