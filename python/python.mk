# The Python package's targets; the Makefile includes this file.

.PHONY: wheel test-python test-python-installs lint-python fuzz-files tutorials

# The package in the checkout loads the library that `make` has built.
IN_CHECKOUT = PYTHONPATH="$(CURDIR)/python" MANYBODY_LIBRARY="$(abspath $(SHARED_LIBRARY))"
SHARED_LIBRARY = $(firstword $(wildcard $(RELEASE)/libmanybody.so $(RELEASE)/libmanybody.dylib))

wheel: $(VENV)/python.installed ## Build the Python wheel in build/wheels
	PATH="$(CURDIR)/$(VENV):$$PATH" maturin build --release --out build/wheels

test-python: all $(VENV)/python.installed ## Test the Python package, the command and the code of their pages
	$(IN_CHECKOUT) $(VENV)/pytest --quiet

test-python-installs: $(VENV)/python.installed ## Test pip on the checkout, a git URL and a wheel
	$(VENV)/pytest --quiet python/tests/installs.py

lint-python: $(VENV)/tests.installed $(VENV)/python.installed ## Check the types of the Python package
	MYPYPATH=python $(VENV)/mypy --strict python/manybody python/examples tools/fuzz

fuzz-files: all $(VENV)/python.installed ## Fuzz the readers of structure files for three minutes
	$(IN_CHECKOUT) $(VENV)/python tools/fuzz/readers.py

tutorials: all $(VENV)/python.installed ## Redraw the plots of the tutorials and of the graphene bilayer
	cd docs/images && $(IN_CHECKOUT) "$(CURDIR)/$(VENV)/python" ../../python/tests/pages.py ../tutorials/*.md
	$(IN_CHECKOUT) $(VENV)/python python/examples/bilayer.py docs/images/bilayer.png
	$(IN_CHECKOUT) $(VENV)/python tools/plot_mbd.py
