# The lower bound that bench/suites/simulator sets beside the policies.

BOUND_OBJECT := $(call objects,bench/bound/bound.c)

$(BUILD)/bench/bound: $(call objects,bench/bound/main.c) $(BOUND_OBJECT) $(TOOL_OBJECTS)
	$(call link,$(TOOL_LIBS))

workloads: $(BUILD)/bench/bound
$(BUILD)/tests/unit: $(call objects,tests/bench/bound.c) $(BOUND_OBJECT)
