"""Many conformations of one protein at once: common hinges, domains and states."""
