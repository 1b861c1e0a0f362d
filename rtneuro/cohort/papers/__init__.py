"""Each paper's group analysis: `analyse(cohort)` gives `Series` to be tested, and `Finding`s."""
