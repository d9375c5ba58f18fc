CFLAGS ?= -O3 -Wall -Wextra

libmodel.so: model.c ssb_plugin.h
	$(CC) -std=c99 $(CFLAGS) -shared -fPIC model.c -lm -o $@

.PHONY: clean
clean:
	rm -f libmodel.so
