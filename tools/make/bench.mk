# The benchmarks. docs/performance.md has their figures.

SUITES ?= $(notdir $(sort $(wildcard bench/suites/*)))

$(BUILD)/bench/gets: PROGRAM_LIBS += -lhiredis

.PHONY: bench
bench: ## install missing packages, then run the benchmarks; SUITES='...' picks some, ROUNDS=N repeats
	tools/setup/install build test guest bench
	$(MAKE) $(SUBMAKE_FLAGS) all workloads
	set -e; for suite in $(SUITES); do \
		printf '## %s\n\n' $$suite; BUILD=$(BUILD) HMTIER=$(BUILD)/hmtier bench/suites/$$suite; done
