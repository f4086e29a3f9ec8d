"""What users define: the decorators, and how their functions are run and tracked."""
