"""The transfer from emitters to receptors, and how that work is shared out."""
