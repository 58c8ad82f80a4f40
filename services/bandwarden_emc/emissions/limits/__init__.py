"""Step 2: from a pack's tables to the limit lines that apply to the equipment."""
