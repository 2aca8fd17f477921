PYTHON ?= python3

.PHONY: reproduce test lab

reproduce test lab:
	$(PYTHON) scripts/bootstrap.py $@ $(ARGS)
